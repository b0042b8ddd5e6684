// A grounded solve's arrays, and its three kinds of state: held, solved for exactly, and left to CG.
#pragma once
#include "base/grounded.h"
#include "coarse/pins.h"
#include "spaces/outflow.h"

#define LEAST_STIFFNESS 0.2 // of a state that is solved for: 1 - pole / its rate of leaving

enum { GROUNDED_ROOTS };

INLINE Grounded *grounded_of(const Stage *stage, const Tile *t) { return ARRAY(Grounded, grounded.scalars); }

INLINE dvec *grounded_vector(const Stage *stage, const Tile *t, int which) {
    return (dvec *)(ARRAY(char, grounded.vectors) + which * stage->vector_stride);
}

INLINE dvec *user_vector(const Stage *stage, const Tile *t, int number) {
    return grounded_vector(stage, t, GROUNDED_OWN_VECTORS + number);
}

// The inverse diagonal is zero where a state is held, and on padding.
INLINE dvec where_free(dvec inverse, dvec x) { return d_select(inverse > 0.0, x, d_splat(0)); }

INLINE void invert_diagonal(const Stage *stage, Tile *t, Rule rule) {
    const Neighbourhood n = neighbourhood_of(stage, t);
    dvec *inverse = grounded_vector(stage, t, GROUNDED_INVERSE), roots = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec diagonal = outflow_at(&n, n.around.boltzmann, v, rule).conductance;
        // A true state stays free even if its conductances have underflowed.
        inverse[v] = d_select(n.around.boltzmann[v] > 0.0, d_splat(1) / d_max(diagonal, d_splat(1e-300)), d_splat(0));
        roots += d_sqrt(diagonal);
    }
    put_sum(stage, t, GROUNDED_ROOTS, d_total(roots));
}

INLINE void free_all_states(const Stage *stage, Tile *t) { WITH_RULE(invert_diagonal, stage, t); }

// The nodes leave them out already.
INLINE void hold_pinned_states(const Stage *stage, Tile *t) {
    EACH_PINNED(state)((double *)grounded_vector(stage, t, GROUNDED_INVERSE))[state] = 0;
}

// The last vectors of a cube have no edges among themselves: its black states or, where the fold joins those, half of
// them. They are solved for exactly, which halves the steps of CG. But the rounding that they leave is dropped,
// and behind a passage's barrier that can be the whole current.
INLINE Index unjoined_vectors(const Stage *stage) {
    if (stage->space.kind != SPACE_CUBE || is_passage(stage)) return 0;
    return state_vectors(stage) / (fold_keeps_colour(&stage->space) ? 4 : 2);
}

// A state that is left about as slowly as the pole cannot be solved for.
INLINE lvec is_stiff(dvec inverse, dvec decay_rate) { return decay_rate * inverse < 1 - LEAST_STIFFNESS; }

// The step of a state for each unit of its residual, or 0.
INLINE dvec compliance_of(dvec inverse, dvec decay_rate) {
    return d_select(is_stiff(inverse, decay_rate), inverse / (1.0 - decay_rate * inverse), d_splat(0));
}
