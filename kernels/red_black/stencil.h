// The spin-flip operator in the precision of the steps, one colour at a time. Differences are always taken first.
#pragma once
#include "base/wide.h"
#include "spaces/rules.h"

// The slots of the partial sums, named for the product that they hold. The first four come once for each colour, and
// serve the line search and then the judgement of the step.
enum {
    SUM_RP,
    SUM_FP,
    SUM_PP,
    SUM_WP,
    SUMS_OF_A_COLOUR,
    SUM_ENERGY = 2 * SUMS_OF_A_COLOUR,
    SUM_FAR_ENERGY,
    SUM_RZ = SUM_RP,
    SUM_OLD_RZ = SUM_FP,
    SUM_FR = SUM_PP,
    SUM_FF = SUM_WP,
    SUM_WF = SUM_PP,
};

INLINE Index colour_vectors(const Stage *stage) { return cube_pairs(&stage->space) / S_LANES; }
INLINE int fold_colour(const Stage *stage, int colour) { return fold_keeps_colour(&stage->space) ? colour : !colour; }

// The arrays of one colour.
typedef struct {
    svec *boltzmann, *diagonal, *r, *p;
    Wide f;
} Colour;

INLINE Colour colour_of(const Stage *stage, const Tile *t, int colour) {
    const Colour c = {EITHER_ARRAY(svec, red_black.boltzmann, colour), EITHER_ARRAY(svec, red_black.diagonal, colour),
                      EITHER_ARRAY(svec, red_black.residual, colour), EITHER_ARRAY(svec, red_black.step, colour),
                      wide_at(EITHER_ARRAY(char, red_black.f, colour), colour_vectors(stage))};
    return c;
}

typedef struct {
    svec boltzmann, p; // of the states at hand
    svec pull;         // -(L p)
    StepSum energy;    // of c (p_x - p_y)^2
} Edges;

INLINE Edges begin_edges(const Colour *own, Index v) {
    const Edges e = {entry_at(own->boltzmann, v), entry_at(own->p, v), s_splat(0), no_step_sum()};
    return e;
}

INLINE void add_edges(Edges *e, svec boltzmann, svec p, Rule rule) {
    const svec difference = p - e->p, flux = s_conductance(e->boltzmann, boltzmann, rule) * difference;
    e->pull += flux;
    e->energy += flux * difference;
}

// Adds the neighbours at index ^ from, index ^ 2 from ... below `to`. Two sums hide a CPU's latency.
INLINE void add_edge_range(Edges *e, const svec *boltzmann, const svec *p, Index index, Index from, Index to,
                           Rule rule) {
    Edges second = {e->boltzmann, e->p, s_splat(0), no_step_sum()};
    Index bit = from;
    for (; bit < to / 2; bit *= 4) {
        add_edges(e, entry_at(boltzmann, index ^ bit), entry_at(p, index ^ bit), rule);
        add_edges(&second, entry_at(boltzmann, index ^ 2 * bit), entry_at(p, index ^ 2 * bit), rule);
    }
    if (bit < to) add_edges(e, entry_at(boltzmann, index ^ bit), entry_at(p, index ^ bit), rule);
    e->pull += second.pull;
    e->energy += second.energy;
}

#ifndef KEEPS_NEIGHBOURS
#define KEEPS_NEIGHBOURS 0
#endif

// The other colour's part of a tile, where the team keeps it in its buffer: vector v is at v & mask. It has the
// neighbours at v ^ 1, v ^ 2 ... below `reach`.
typedef struct {
    const svec *boltzmann, *p;
    Index mask, reach;
} Kept;

INLINE Kept keep_neighbours(const Stage *stage, const Tile *t, Colour other, bool mirrored) {
    if (!KEEPS_NEIGHBOURS) {
        const Kept in_place = {other.boltzmann, other.p, ~(Index)0, 1};
        return in_place;
    }
    const Index count = tile_edge(stage, colour_vectors(stage), 1), stretch = count >> mirrored;
    const Index near = (Index)1 << stage->near_bits;
    svec *boltzmann = t->team.buffer, *p = boltzmann + count;
    EACH_SHARE(i, (int)count) {
        const Index lower = t->tile * stretch + (i & (stretch - 1));
        const Index v = (Index)i < stretch ? lower : colour_vectors(stage) - 1 - lower;
        boltzmann[v & (count - 1)] = entry_at(other.boltzmann, v);
        p[v & (count - 1)] = entry_at(other.p, v);
    }
    team_sync(t);
    const Kept kept = {boltzmann, p, count - 1, stretch < near ? stretch : near};
    return kept;
}

typedef struct {
    Colour own, other, folded;
    const svec *far_pull; // NULL where there are no far edges
    Index last, near;
    Step sign, fold_share; // where a fold keeps the colour, both of its ends count it
    bool has_fold;
    Kept kept;
} Stencil;

// With `mirrored`, the tile is two stretches that are each other's mirror image, as block.h has them.
INLINE Stencil stencil_of(const Stage *stage, const Tile *t, int colour, bool mirrored) {
    const Stencil s = {colour_of(stage, t, colour),
                       colour_of(stage, t, !colour),
                       colour_of(stage, t, fold_colour(stage, colour)),
                       stage->far_passes ? ARRAY(svec, red_black.pull) : NULL,
                       colour_vectors(stage) - 1,
                       (Index)1 << stage->near_bits,
                       (Step)t->sample->sign,
                       fold_keeps_colour(&stage->space) ? (Step)0.5 : 1,
                       stage->space.folded,
                       keep_neighbours(stage, t, colour_of(stage, t, !colour), mirrored)};
    return s;
}

// All edges of vector v, but that the energy of the far ones has been counted already.
INLINE Edges apply_stencil(const Stencil *s, Index v, Rule rule) {
    Edges e = begin_edges(&s->own, v);
    if (s->has_fold) {
        const svec boltzmann = entry_at(s->folded.boltzmann, s->last - v), p = entry_at(s->folded.p, s->last - v);
        add_edges(&e, s_reverse(boltzmann), s->sign * s_reverse(p), rule);
        e.energy = e.energy * s->fold_share;
    }
    if (s->far_pull) e.pull += s->far_pull[v];
    const Kept *kept = &s->kept;
    const svec boltzmann = entry_at(kept->boltzmann, v & kept->mask), p = entry_at(kept->p, v & kept->mask);
    add_edges(&e, boltzmann, p, rule);
    UNROLL
    for (int turn = 1; turn < S_LANES; turn *= 2) add_edges(&e, s_turn(boltzmann, turn), s_turn(p, turn), rule);
    if (KEEPS_NEIGHBOURS) add_edge_range(&e, kept->boltzmann, kept->p, v & kept->mask, 1, kept->reach, rule);
    add_edge_range(&e, s->other.boltzmann, s->other.p, v, kept->reach, s->near, rule);
    return e;
}

// r = L p on one colour and nothing more, for benchmarks.
INLINE void apply_to_colour(const Stage *stage, Tile *t, int colour, Rule rule) {
    const Stencil s = stencil_of(stage, t, colour, false);
    EACH_ITEM(v, colour_vectors(stage)) s.own.r[v] = -apply_stencil(&s, v, rule).pull;
}

INLINE void bare_product(const Stage *stage, Tile *t, int colour) { WITH_RULE(apply_to_colour, stage, t, colour); }
