// The grounded solve's work on whole vectors, in doubles and on any space. Here K = L - pole w.
#pragma once
#include "base/grounded.h"
#include "coarse/transfer.h"
#include "spaces/moves.h"

enum { GROUNDED_MISFIT, GROUNDED_WORST, GROUNDED_FINE_RZ, GROUNDED_MASS, GROUNDED_MOMENT, GROUNDED_CURVATURE };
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

INLINE void invert_diagonal(const Stage *stage, Tile *t, SpaceKind space) {
    const Surroundings around = surroundings_of(stage, t, EACH_EDGE_TWICE);
    dvec *inverse = grounded_vector(stage, t, GROUNDED_INVERSE), roots = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        dvec diagonal = d_splat(0);
        FOR_MOVES(around, v, space, diagonal += move.conductance;)
        // A true state stays free even if its conductances have underflowed.
        inverse[v] = d_select(around.boltzmann[v] > 0.0, d_splat(1) / d_max(diagonal, d_splat(1e-300)), d_splat(0));
        roots += d_sqrt(diagonal);
    }
    put_sum(stage, t, GROUNDED_ROOTS, d_total(roots));
}

INLINE void free_all_states(const Stage *stage, Tile *t) { WITH_SPACE(invert_diagonal, stage, t); }

// What a residual is judged by.
typedef struct {
    dvec misfit, worst, fine_rz, mass, moment;
} Fit;

INLINE Fit no_fit(void) {
    const Fit fit = {d_splat(0), d_splat(0), d_splat(0), d_splat(0), d_splat(0)};
    return fit;
}

INLINE void add_to_fit(Fit *fit, dvec gauged, dvec r, dvec inverse, dvec w, dvec x) {
    fit->misfit += gauged * gauged;
    fit->worst = d_max(fit->worst, gauged * gauged);
    fit->fine_rz += r * (r * inverse);
    fit->mass += w * x * x;
    fit->moment += w * x;
}

INLINE void put_fit(const Stage *stage, Tile *t, const Fit *fit) {
    put_sum(stage, t, GROUNDED_MISFIT, d_total(fit->misfit));
    put_greatest(stage, t, GROUNDED_WORST, d_greatest(fit->worst));
    put_sum(stage, t, GROUNDED_FINE_RZ, d_total(fit->fine_rz));
    put_sum(stage, t, GROUNDED_MASS, d_total(fit->mass));
    put_sum(stage, t, GROUNDED_MOMENT, d_total(fit->moment));
}

// A finished solve leaves K x on every state, held ones too, and a bound for its rounding.
INLINE dvec *last_product(const Stage *stage, const Tile *t) { return grounded_vector(stage, t, GROUNDED_PRODUCT); }
INLINE dvec *last_rounding(const Stage *stage, const Tile *t) { return grounded_vector(stage, t, GROUNDED_P); }

// r = load - K x, owing nothing to the recurrence. The misfit allows for its rounding.
INLINE void residual_in(const Stage *stage, Tile *t, SpaceKind space) {
    const Surroundings around = surroundings_of(stage, t, EACH_EDGE_TWICE);
    const Grounded g = *grounded_of(stage, t);
    const dvec *x = user_vector(stage, t, g.unknown), *load = user_vector(stage, t, g.load);
    const dvec *inverse = grounded_vector(stage, t, GROUNDED_INVERSE),
               *gauge = grounded_vector(stage, t, GROUNDED_GAUGE);
    dvec *r = grounded_vector(stage, t, GROUNDED_R), *product = last_product(stage, t),
         *rounding = last_rounding(stage, t);
    Fit fit = no_fit();
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec w = weight_at(stage, t, v);
        dvec sum = -g.pole * (w * x[v]), size = d_abs(sum);
        int operations = 4;
        FOR_MOVES(around, v, space, {
            const dvec flux = move.conductance * slope_along(&move, x, v, space);
            sum += flux;
            size += d_abs(flux);
            operations++;
        })
        product[v] = sum;
        rounding[v] = size * (operations * 0x1p-53);
        r[v] = where_free(inverse[v], g.load == NO_LOAD ? -sum : load[v] - sum);
        add_to_fit(&fit, (d_abs(r[v]) + rounding[v]) * gauge[v], r[v], inverse[v], w, x[v]);
    }
    put_fit(stage, t, &fit);
}

INLINE void grounded_residual(const Stage *stage, Tile *t) { WITH_SPACE(residual_in, stage, t); }

INLINE void restrict_grounded(const Stage *stage, Tile *t) {
    sum_by_node(stage, t, grounded_vector(stage, t, GROUNDED_R));
}

// p = z + beta p.
INLINE void grounded_direction(const Stage *stage, Tile *t) {
    const double beta = grounded_of(stage, t)->beta;
    const dvec *r = grounded_vector(stage, t, GROUNDED_R), *inverse = grounded_vector(stage, t, GROUNDED_INVERSE);
    const Elimination e = elimination_of(stage, t);
    dvec *p = grounded_vector(stage, t, GROUNDED_P);
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec coarse = is_coarse(stage) ? (double)COARSE_WEIGHT * from_nodes(stage, t, &e, v) : d_splat(0);
        p[v] = where_free(inverse[v], r[v] * inverse[v] + coarse + beta * p[v]);
    }
}

// K p, and p.Kp.
INLINE void product_in(const Stage *stage, Tile *t, SpaceKind space) {
    const Surroundings around = surroundings_of(stage, t, EACH_EDGE_TWICE);
    const double pole = grounded_of(stage, t)->pole;
    const dvec *p = grounded_vector(stage, t, GROUNDED_P);
    dvec *product = grounded_vector(stage, t, GROUNDED_PRODUCT), curvature = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        dvec sum = -pole * (weight_at(stage, t, v) * p[v]);
        FOR_MOVES(around, v, space, sum += move.conductance * slope_along(&move, p, v, space);)
        product[v] = sum;
        curvature += sum * p[v];
    }
    put_sum(stage, t, GROUNDED_CURVATURE, d_total(curvature));
}

INLINE void grounded_product(const Stage *stage, Tile *t) { WITH_SPACE(product_in, stage, t); }

// x += alpha p, and r -= alpha K p.
INLINE void grounded_step(const Stage *stage, Tile *t) {
    const Grounded g = *grounded_of(stage, t);
    const dvec *p = grounded_vector(stage, t, GROUNDED_P), *product = grounded_vector(stage, t, GROUNDED_PRODUCT);
    const dvec *inverse = grounded_vector(stage, t, GROUNDED_INVERSE),
               *gauge = grounded_vector(stage, t, GROUNDED_GAUGE);
    dvec *x = user_vector(stage, t, g.unknown), *r = grounded_vector(stage, t, GROUNDED_R);
    Fit fit = no_fit();
    EACH_ITEM(v, state_vectors(stage)) {
        x[v] += g.alpha * p[v];
        r[v] = where_free(inverse[v], r[v] - g.alpha * product[v]);
        add_to_fit(&fit, r[v] * gauge[v], r[v], inverse[v], weight_at(stage, t, v), x[v]);
    }
    put_fit(stage, t, &fit);
}
