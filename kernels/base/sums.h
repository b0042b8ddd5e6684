// Sums over a sample's states: each tile puts its part, and a later pass gets the total.
#pragma once
#include "base/tile.h"

INLINE double *partial_sums(const Stage *stage, const Tile *t, int tile) {
    return ARRAY(double, partial) + (size_t)tile * stage->sums_per_tile;
}

INLINE void put_sum(const Stage *stage, Tile *t, int slot, double share) {
    const double sum = team_sum(t, share);
    if (team_rank(t) == 0) partial_sums(stage, t, t->tile)[slot] = sum;
}

INLINE void put_float_sum(const Stage *stage, Tile *t, int slot, fvec share) {
    const float sum = team_float_sum(t, f_total(share));
    if (team_rank(t) == 0) partial_sums(stage, t, t->tile)[slot] = sum;
}

INLINE void put_greatest(const Stage *stage, Tile *t, int slot, double share) {
    const double greatest = team_greatest(t, share);
    if (team_rank(t) == 0) partial_sums(stage, t, t->tile)[slot] = greatest;
}

// In tile order, so that the result does not depend on who ran which tile.
INLINE double get_sum(const Stage *stage, const Tile *t, int slot) {
    if (t->totalled) return partial_sums(stage, t, stage->tiles)[slot];
    double sum = partial_sums(stage, t, 0)[slot];
    for (int tile = 1; tile < stage->tiles; tile++) sum += partial_sums(stage, t, tile)[slot];
    return sum;
}

INLINE double larger(double x, double y) { return x > y ? x : y; }
INLINE double smaller(double x, double y) { return x < y ? x : y; }

INLINE double get_greatest(const Stage *stage, const Tile *t, int slot) {
    if (t->totalled) return partial_sums(stage, t, stage->tiles + 1)[slot];
    double greatest = -INFINITY;
    for (int tile = 0; tile < stage->tiles; tile++) greatest = larger(greatest, partial_sums(stage, t, tile)[slot]);
    return greatest;
}
