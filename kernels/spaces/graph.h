// A chain: each state has a list of moves, with their conductances.
#pragma once
#include "spaces/move.h"

INLINE const int64_t *slice_start(const Space *space, Index v) {
    return space->graph.slices.start + 2 * (v * D_LANES / SLICE_STATES);
}

INLINE int graph_move_count(const Surroundings *around, Index v) {
    const int64_t *start = slice_start(around->space, v);
    return (int)(start[around->once ? 1 : 2] - start[0]);
}

INLINE dvec graph_across(const Move *move, const dvec *x) { RETURN_LANES(dvec, ((const double *)x)[move->target[l]]); }

INLINE dvec graph_slope(const Move *move, const dvec *f, Index v) { return f[v] - graph_across(move, f); }

INLINE bool graph_find_move(const Surroundings *around, Index v, int k, Move *move) {
    const Slices *slices = &around->space->graph.slices;
    const int64_t place = (*slice_start(around->space, v) + k) * SLICE_STATES + v * D_LANES % SLICE_STATES;
    move->share = around->once ? 1 : 0.5;
    move->target = slices->target + place;
    move->conductance = d_unaligned(slices->conductance + place);
    return true;
}
