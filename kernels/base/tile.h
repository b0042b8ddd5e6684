// What every pass body uses: a sample's arrays, its partial sums, the rate rules and the start noise.
#pragma once
#include "base/batch.h"
#include "base/indexing.h"
#include "base/lanes.h"

#define ARRAY(type, name) ((type *)(t->slab + b->at.name))

INLINE size_t tile_edge(const Batch *b, size_t items, int tile) {
    return b->tiles == 1 ? items * tile : items * tile / (size_t)b->tiles;
}

// Loops over this thread's share of this tile's share of a sample's items.
#define EACH_ITEM(v, items)                                                                                            \
    for (size_t v = tile_edge(b, items, t->tile) + team_rank(t), v##_end = tile_edge(b, items, t->tile + 1);           \
         v < v##_end; v += team_size(t))
#define EACH_SHARE(i, count) for (int i = team_rank(t); i < (count); i += team_size(t))

INLINE double *partial_sums(const Batch *b, const Tile *t, int tile) {
    return ARRAY(double, partial) + (size_t)tile * b->sums_per_tile;
}

INLINE void put_sum(const Batch *b, Tile *t, int slot, double share) {
    const double sum = team_sum(t, share);
    if (team_rank(t) == 0) partial_sums(b, t, t->tile)[slot] = sum;
}

INLINE void put_float_sum(const Batch *b, Tile *t, int slot, fvec share) {
    const float sum = team_float_sum(t, f_total(share));
    if (team_rank(t) == 0) partial_sums(b, t, t->tile)[slot] = sum;
}

INLINE void put_greatest(const Batch *b, Tile *t, int slot, double share) {
    const double greatest = team_greatest(t, share);
    if (team_rank(t) == 0) partial_sums(b, t, t->tile)[slot] = greatest;
}

// In tile order, so that the result does not depend on who ran which tile.
INLINE double get_sum(const Batch *b, const Tile *t, int slot) {
    if (b->totalled) return partial_sums(b, t, b->tiles)[slot];
    double sum = partial_sums(b, t, 0)[slot];
    for (int tile = 1; tile < b->tiles; tile++) sum += partial_sums(b, t, tile)[slot];
    return sum;
}

INLINE double larger(double x, double y) { return x > y ? x : y; }
INLINE double smaller(double x, double y) { return x < y ? x : y; }

INLINE double get_greatest(const Batch *b, const Tile *t, int slot) {
    if (b->totalled) return partial_sums(b, t, b->tiles + 1)[slot];
    double greatest = -INFINITY;
    for (int tile = 0; tile < b->tiles; tile++) greatest = larger(greatest, partial_sums(b, t, tile)[slot]);
    return greatest;
}

INLINE void finish(const Batch *b, Tile *t, Verdict verdict) {
    b->outcomes[t->index].verdict = verdict;
    t->sample->phase = PHASE_DONE;
}

// A state's `boltzmann` value is its weight w, or the root of w under the symmetric rule. The conductance
// c_xy = w_x W(x -> y) then needs no exponential, and no product that could overflow.
#define DEFINE_RULES(weight, conductance, type, least, most)                                                           \
    INLINE type weight(type boltzmann, Rule rule) {                                                                    \
        return rule == RULE_SYMMETRIC ? boltzmann * boltzmann : boltzmann;                                             \
    }                                                                                                                  \
    INLINE type conductance(type x, type y, Rule rule) {                                                               \
        if (rule == RULE_METROPOLIS) return least(x, y);                                                               \
        return rule == RULE_GLAUBER ? least(x, y) * (most(x, y) / (x + y)) : x * y;                                    \
    }
DEFINE_RULES(f_weight, f_conductance, fvec, f_min, f_max)
DEFINE_RULES(d_weight, d_conductance, dvec, d_min, d_max)
DEFINE_RULES(weight_of, conductance_of, double, smaller, larger)

// Makes the rule a constant within a hot loop.
#define WITH_RULE(body)                                                                                                \
    switch (b->rule) {                                                                                                 \
    case RULE_METROPOLIS: body(b, t, RULE_METROPOLIS); break;                                                          \
    case RULE_GLAUBER: body(b, t, RULE_GLAUBER); break;                                                                \
    case RULE_SYMMETRIC: body(b, t, RULE_SYMMETRIC); break;                                                            \
    }

// Noise is uniform in (-1, 1) and depends on its place and `draw` alone, never on the sample's name.
// One Philox block serves a vector: each lane takes a word times an odd number of its own.
INLINE int32_t noise_word(const uint32_t word[4], int lane) {
    return (int32_t)(word[lane % 4] * (1 + 0x9E3779B8U * (uint32_t)(lane / 4)));
}

INLINE fvec f_noise(size_t v, int draw) {
    uint32_t word[4];
    random_words(word, v, draw);
    RETURN_LANES(fvec, (float)noise_word(word, l) * 0x1p-31F);
}

INLINE dvec d_noise(size_t v, int draw) {
    uint32_t word[4];
    random_words(word, v, draw);
    RETURN_LANES(dvec, noise_word(word, l) * 0x1p-31);
}
