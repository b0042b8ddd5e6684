// The spin-flip operator in single precision, one colour at a time. Differences are always taken first.
#pragma once
#include "base/tile.h"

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

INLINE size_t colour_vectors(const Batch *b) { return cube_pairs(b) / F_LANES; }
INLINE int fold_colour(const Batch *b, int colour) { return fold_keeps_colour(b) ? colour : !colour; }

// The arrays of one colour.
typedef struct {
    fvec *boltzmann, *diagonal, *r, *p;
    dvec *f; // two for each vector of the others
} Colour;

INLINE Colour colour_of(const Batch *b, const Tile *t, int colour) {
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

INLINE Stencil stencil_of(const Batch *b, const Tile *t, int colour) {
    const Stencil s = {colour_of(b, t, colour),
                       colour_of(b, t, !colour),
                       colour_of(b, t, fold_colour(b, colour)),
                       b->far_passes ? ARRAY(fvec, red_black.pull) : NULL,
                       colour_vectors(b) - 1,
                       (size_t)1 << b->near_bits,
                       (float)t->sample->sign,
                       fold_keeps_colour(b) ? 0.5F : 1.0F,
                       b->folded};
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

INLINE Strips strips_of(const Batch *b, size_t tile_vectors, int tile) {
    Strips s = {0, tile_vectors >> (b->with.to - b->with.from), 0, b->with.from};
    while ((size_t)1 << s.strip_bits < s.strip) s.strip_bits++;
    const size_t rest = (size_t)tile << s.strip_bits, below = ((size_t)1 << s.from) - 1;
    s.first = (rest & below) | (rest >> s.from << b->with.to);
    return s;
}

INLINE size_t buffered_vector(const Strips *s, size_t i) {
    return s->first + (i >> s->strip_bits << s->from) + (i & (s->strip - 1));
}

INLINE void far_edges(const Batch *b, Tile *t, Rule rule) {
    const Colour own = colour_of(b, t, b->with.colour), other = colour_of(b, t, !b->with.colour);
    const int count = (int)(colour_vectors(b) / (size_t)b->tiles);
    const Strips strips = strips_of(b, (size_t)count, t->tile);
    fvec *boltzmann = t->buffer, *p = t->buffer + count + BUFFER_GAP, *pull = ARRAY(fvec, red_black.pull),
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
        pull[v] = b->with.far_pass ? pull[v] + e.pull : e.pull;
        energy += e.energy;
    }
    if (b->with.colour == BLACK) put_float_sum(b, t, SUM_FAR_ENERGY + b->with.far_pass, energy);
}

INLINE void far_product(const Batch *b, Tile *t){WITH_RULE(far_edges)}

// r = L p on one colour and nothing more, for benchmarks.
INLINE void apply_to_colour(const Batch *b, Tile *t, Rule rule) {
    const Stencil s = stencil_of(b, t, b->with.colour);
    EACH_ITEM(v, colour_vectors(b)) s.own.r[v] = -apply_stencil(&s, v, rule).pull;
}

INLINE void bare_product(const Batch *b, Tile *t) { WITH_RULE(apply_to_colour) }
