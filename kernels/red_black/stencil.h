// The spin-flip operator, one colour at a time. Differences are always taken first.
#pragma once
#include "pairs/colours.h"

// The arrays of one colour.
typedef struct {
    svec *boltzmann, *diagonal, *r, *p, *f;
} Colour;

// The one that is being sought.
INLINE dvec *present_mode(const Stage *stage, const Tile *t) {
    return mode_vector(stage, t, keeps_modes(stage) ? t->sample->found : 0);
}

INLINE Colour colour_of(const Stage *stage, const Tile *t, int colour) {
    const Colour c = {colour_weights(stage, t, colour), EITHER_ARRAY(svec, red_black.diagonal, colour),
                      colour_residual(stage, t, colour), EITHER_ARRAY(svec, red_black.step, colour),
                      present_mode(stage, t) + colour * colour_vectors(stage)};
    return c;
}

// The stencil takes RUN vectors in a row at a time, which share the work of finding their neighbours.
#define EACH_OF_RUN(i) EACH_UNROLLED(i, RUN)

typedef struct {
    svec boltzmann[RUN], p[RUN]; // of the states at hand
    svec outflow[RUN];           // L p
    StepSum energy[2];           // of c (p_x - p_y)^2. Two sums hide a CPU's latency
} Edges;

INLINE Edges begin_edges(const Colour *own, Index v) {
    Edges e;
    EACH_OF_RUN(i) {
        e.boltzmann[i] = entry_at(own->boltzmann, v + i);
        e.p[i] = entry_at(own->p, v + i);
        e.outflow[i] = s_splat(0);
    }
    e.energy[0] = e.energy[1] = no_step_sum();
    return e;
}

INLINE StepSum edges_energy(const Edges *e) {
    StepSum sum = e->energy[0];
    if (RUN > 1) sum += e->energy[1];
    return sum;
}

INLINE void add_edges(Edges *e, int i, svec boltzmann, svec p, Rule rule) {
    const svec difference = e->p[i] - p, flux = s_conductance(e->boltzmann[i], boltzmann, rule) * difference;
    e->outflow[i] += flux;
    e->energy[i % 2] += flux * difference;
}

// Adds the neighbours at index ^ from, index ^ 2 from ... below `to`.
INLINE void add_edge_range(Edges *e, const svec *boltzmann, const svec *p, Index index, Index from, Index to,
                           Rule rule) {
    UNROLL_ON_A_GPU
    for (Index bit = from; bit < to; bit *= 2) {
        const svec *their_boltzmann = run_at(boltzmann, index ^ bit), *their_p = run_at(p, index ^ bit);
        EACH_OF_RUN(i) add_edges(e, i, their_boltzmann[i], their_p[i], rule);
    }
}

// The other colour's part of a tile, where the team keeps it in its buffer: vector v is at v & mask. It has the
// neighbours at v ^ 1, v ^ 2 ... below `reach`.
typedef struct {
    const svec *boltzmann, *p;
    Index mask, reach;
} Kept;

INLINE Kept keep_neighbours(const Stage *stage, const Tile *t, Colour other, bool mirrored) {
    if (!KEEPS_NEIGHBOURS) {
        const Kept in_place = {other.boltzmann, other.p, ~(Index)0, RUN};
        return in_place;
    }
    const Index count = tile_edge(stage, colour_vectors(stage), 1), length = count >> mirrored;
    const Index near = (Index)1 << stage->near_bits;
    svec *boltzmann = t->team.buffer, *p = boltzmann + count;
    EACH_SHARE(i, (int)count) {
        const Index lower = t->tile * length + (i & (length - 1));
        const Index v = (Index)i < length ? lower : colour_vectors(stage) - 1 - lower;
        boltzmann[v & (count - 1)] = entry_at(other.boltzmann, v);
        p[v & (count - 1)] = entry_at(other.p, v);
    }
    team_sync(t);
    const Kept kept = {boltzmann, p, count - 1, length < near ? length : near};
    return kept;
}

typedef struct {
    Colour own, other, folded;
    const svec *far_outflow; // NULL where there are no far edges
    Index last, near;
    Step sign;
    bool has_fold;
    Kept kept;
} Stencil;

// With `mirrored`, the tile is two ranges that are each other's mirror image, as block.h has them.
INLINE Stencil stencil_of(const Stage *stage, const Tile *t, int colour, bool mirrored) {
    const Stencil s = {colour_of(stage, t, colour),
                       colour_of(stage, t, !colour),
                       colour_of(stage, t, fold_colour(stage, colour)),
                       stage->far_passes ? ARRAY(svec, red_black.outflow) : NULL,
                       colour_vectors(stage) - 1,
                       (Index)1 << stage->near_bits,
                       (Step)t->sample->sign,
                       stage->space.folded,
                       keep_neighbours(stage, t, colour_of(stage, t, !colour), mirrored)};
    return s;
}

INLINE void add_folds(Edges *e, const Stencil *s, const Colour *mirror, Index v, Rule rule) {
    const Index first = s->last - (RUN - 1) - v;
    const svec *boltzmann = run_at(mirror->boltzmann, first), *p = run_at(mirror->p, first);
    EACH_OF_RUN(i) add_edges(e, i, s_reverse(boltzmann[RUN - 1 - i]), s->sign * s_reverse(p[RUN - 1 - i]), rule);
}

// Leaves L p on the run from vector v. Returns the energy of its edges, but that of the far ones is counted already.
INLINE StepSum apply_stencil(const Stencil *s, Index v, svec *outflow, Rule rule) {
    Edges e = begin_edges(&s->own, v);
    if (s->far_outflow) EACH_OF_RUN(i) e.outflow[i] = s->far_outflow[v + i];
    if (s->has_fold) add_folds(&e, s, &s->folded, v, rule);
    const Kept *kept = &s->kept;
    const svec *boltzmann = run_at(kept->boltzmann, v & kept->mask), *p = run_at(kept->p, v & kept->mask);
    EACH_OF_RUN(i) {
        const svec their_boltzmann = boltzmann[i], their_p = p[i];
        add_edges(&e, i, their_boltzmann, their_p, rule);
        EACH_UNROLLED(bit, S_LANE_BITS)
            add_edges(&e, i, s_turn(their_boltzmann, 1 << bit), s_turn(their_p, 1 << bit), rule);
        EACH_UNROLLED(bit, RUN / 2) add_edges(&e, i ^ 1 << bit, their_boltzmann, their_p, rule);
    }
    if (KEEPS_NEIGHBOURS) add_edge_range(&e, kept->boltzmann, kept->p, v & kept->mask, RUN, kept->reach, rule);
    add_edge_range(&e, s->other.boltzmann, s->other.p, v, kept->reach, s->near, rule);
    EACH_OF_RUN(i) outflow[i] = e.outflow[i];
    return edges_energy(&e);
}
