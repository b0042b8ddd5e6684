// Spins: a move flips one. base/indexing.h gives the order of the states.
#pragma once
#include "spaces/move.h"

INLINE int cube_move_count(const Surroundings *around, Index v) {
    (void)v;
    return around->space->spins;
}

INLINE dvec cube_across(const Move *move, const dvec *x, Index v) {
    return d_turn(x[v ^ move->mask >> D_LANE_BITS], (int)(move->mask & (D_LANES - 1)));
}

INLINE dvec cube_slope(const Move *move, const dvec *f, Index v) { return f[v] - move->sign * cube_across(move, f, v); }

INLINE bool cube_find_move(const Surroundings *around, Index v, int spin, Move *move) {
    move->mask = flip_mask(around->space, spin);
    move->sign = is_fold(around->space, spin) ? around->sign : 1;
    const Index there = v ^ move->mask >> D_LANE_BITS;
    if (around->once && there < v) return false;
    move->share = around->once && there > v ? 1 : 0.5;
    move->conductance = d_conductance(around->boltzmann[v], cube_across(move, around->boltzmann, v), around->rule);
    return true;
}

// The paper's start: the sign of the overlap with the ground state.
INLINE dvec overlap_signs(const Space *space, Index v, Index ground) {
    dvec signs = d_splat(0);
    EACH_LANE(l, D_LANES) {
        int overlap = space->spins;
        for (Index differ = configuration_of(space, v * D_LANES + l) ^ configuration_of(space, ground); differ;
             differ &= differ - 1)
            overlap -= 2;
        signs[l] = (overlap > 0) - (overlap < 0);
    }
    return signs;
}
