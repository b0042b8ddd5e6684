// The spin-flip operator in single precision, one colour at a time. Differences are always taken first.
#pragma once
#include "spaces/rules.h"

// The slots of a tile's partial sums. The first four come once for each colour.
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
};

INLINE size_t colour_vectors(const Stage *stage) { return cube_pairs(&stage->space) / F_LANES; }
INLINE int fold_colour(const Stage *stage, int colour) { return fold_keeps_colour(&stage->space) ? colour : !colour; }

// The arrays of one colour.
typedef struct {
    fvec *boltzmann, *diagonal, *r, *p;
    dvec *f; // two for each vector of the others
} Colour;

INLINE Colour colour_of(const Stage *stage, const Tile *t, int colour) {
    const Colour c = {ARRAY(fvec, red_black.boltzmann[colour]), ARRAY(fvec, red_black.diagonal[colour]),
                      ARRAY(fvec, red_black.residual[colour]), ARRAY(fvec, red_black.step[colour]),
                      ARRAY(dvec, red_black.f[colour])};
    return c;
}

typedef struct {
    fvec boltzmann, p; // of the states at hand
    fvec pull, energy; // -(L p), and the sum of c (p_x - p_y)^2
} Edges;

INLINE Edges begin_edges(const Colour *own, size_t v) {
    const Edges e = {own->boltzmann[v], own->p[v], f_splat(0), f_splat(0)};
    return e;
}

INLINE void add_edges(Edges *e, fvec boltzmann, fvec p, Rule rule) {
    const fvec difference = p - e->p, flux = f_conductance(e->boltzmann, boltzmann, rule) * difference;
    e->pull += flux;
    e->energy += flux * difference;
}

// Adds the neighbours at index ^ from, index ^ 2 from ... below `to`. Two sums hide the latency of one.
INLINE void add_edge_range(Edges *e, const fvec *boltzmann, const fvec *p, size_t index, size_t from, size_t to,
                           Rule rule) {
    Edges second = {e->boltzmann, e->p, f_splat(0), f_splat(0)};
    size_t bit = from;
    for (; 2 * bit < to; bit *= 4) {
        add_edges(e, boltzmann[index ^ bit], p[index ^ bit], rule);
        add_edges(&second, boltzmann[index ^ 2 * bit], p[index ^ 2 * bit], rule);
    }
    if (bit < to) add_edges(e, boltzmann[index ^ bit], p[index ^ bit], rule);
    e->pull += second.pull;
    e->energy += second.energy;
}

typedef struct {
    Colour own, other, folded;
    const fvec *far_pull; // NULL where there are no far edges
    size_t last, near;
    float sign, fold_share; // where a fold keeps the colour, both of its ends count it
    bool has_fold;
} Stencil;

INLINE Stencil stencil_of(const Stage *stage, const Tile *t, int colour) {
    const Stencil s = {colour_of(stage, t, colour),
                       colour_of(stage, t, !colour),
                       colour_of(stage, t, fold_colour(stage, colour)),
                       stage->far_passes ? ARRAY(fvec, red_black.pull) : NULL,
                       colour_vectors(stage) - 1,
                       (size_t)1 << stage->near_bits,
                       (float)t->sample->sign,
                       fold_keeps_colour(&stage->space) ? 0.5F : 1.0F,
                       stage->space.folded};
    return s;
}

// All edges of vector v, but that the energy of the far ones has been counted already.
INLINE Edges apply_stencil(const Stencil *s, size_t v, Rule rule) {
    Edges e = begin_edges(&s->own, v);
    if (s->has_fold) {
        add_edges(&e, f_reverse(s->folded.boltzmann[s->last - v]), s->sign * f_reverse(s->folded.p[s->last - v]), rule);
        e.energy = e.energy * s->fold_share;
    }
    if (s->far_pull) e.pull += s->far_pull[v];
    const fvec boltzmann = s->other.boltzmann[v], p = s->other.p[v];
    add_edges(&e, boltzmann, p, rule);
    UNROLL
    for (int turn = 1; turn < F_LANES; turn *= 2) add_edges(&e, f_turn(boltzmann, turn), f_turn(p, turn), rule);
    add_edge_range(&e, s->other.boltzmann, s->other.p, v, 1, s->near, rule);
    return e;
}

// The edges of bits `from` to `to` of the vector index. A tile is a strip from each of the blocks that
// they join, copied to a buffer, so that each neighbour comes from memory once and not once for each bit.
typedef struct {
    size_t first, strip;
    int strip_bits, from;
} Strips;

INLINE Strips strips_of(const Stage *stage, size_t tile_vectors, int tile, int far_pass) {
    const int from = stage->near_bits + stage->far_bits * far_pass / stage->far_passes;
    const int to = stage->near_bits + stage->far_bits * (far_pass + 1) / stage->far_passes;
    Strips s = {0, tile_vectors >> (to - from), 0, from};
    while ((size_t)1 << s.strip_bits < s.strip) s.strip_bits++;
    const size_t rest = (size_t)tile << s.strip_bits, below = ((size_t)1 << s.from) - 1;
    s.first = (rest & below) | (rest >> s.from << to);
    return s;
}

INLINE size_t buffered_vector(const Strips *s, size_t i) {
    return s->first + (i >> s->strip_bits << s->from) + (i & (s->strip - 1));
}

INLINE void far_edges(const Stage *stage, Tile *t, int colour, int far_pass, Rule rule) {
    const Colour own = colour_of(stage, t, colour), other = colour_of(stage, t, !colour);
    const int count = (int)(colour_vectors(stage) / (size_t)stage->tiles);
    const Strips strips = strips_of(stage, (size_t)count, t->tile, far_pass);
    fvec *boltzmann = t->team.buffer, *p = t->team.buffer + count + BUFFER_GAP, *pull = ARRAY(fvec, red_black.pull),
         energy = f_splat(0);
    EACH_SHARE(i, count) {
        const size_t v = buffered_vector(&strips, (size_t)i),
                     ahead = buffered_vector(&strips, (i + AHEAD) & (count - 1));
        prefetch(&other.boltzmann[ahead]), prefetch(&other.p[ahead]);
        boltzmann[i] = other.boltzmann[v];
        p[i] = other.p[v];
    }
    team_sync(t);
    EACH_SHARE(i, count) {
        const size_t v = buffered_vector(&strips, (size_t)i),
                     ahead = buffered_vector(&strips, (i + AHEAD) & (count - 1));
        prefetch(&own.boltzmann[ahead]), prefetch(&own.p[ahead]), prefetch(&pull[ahead]);
        Edges e = begin_edges(&own, v);
        add_edge_range(&e, boltzmann, p, (size_t)i, strips.strip, (size_t)count, rule);
        pull[v] = far_pass ? pull[v] + e.pull : e.pull;
        energy += e.energy;
    }
    if (colour == BLACK) put_float_sum(stage, t, SUM_FAR_ENERGY + far_pass, energy);
}

INLINE void far_product(const Stage *stage, Tile *t, int colour, int far_pass) {
    WITH_RULE(far_edges, stage, t, colour, far_pass);
}

// r = L p on one colour and nothing more, for benchmarks.
INLINE void apply_to_colour(const Stage *stage, Tile *t, int colour, Rule rule) {
    const Stencil s = stencil_of(stage, t, colour);
    EACH_ITEM(v, colour_vectors(stage)) s.own.r[v] = -apply_stencil(&s, v, rule).pull;
}

INLINE void bare_product(const Stage *stage, Tile *t, int colour) { WITH_RULE(apply_to_colour, stage, t, colour); }
