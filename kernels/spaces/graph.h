// A chain: each state has a list of moves, with their conductances.
#pragma once
#include "spaces/move.h"

INLINE int graph_move_count(const Space *space, Index v) {
    const int *start = space->graph.move_start + v * D_LANES;
    int most = 0;
    EACH_LANE(l, D_LANES) most = start[l + 1] - start[l] > most ? start[l + 1] - start[l] : most;
    return most;
}

INLINE dvec graph_across(const Move *move, const dvec *x) { RETURN_LANES(dvec, ((const double *)x)[move->state[l]]); }

INLINE dvec graph_slope(const Move *move, const dvec *f, Index v) { return f[v] - graph_across(move, f); }

// A state with fewer moves stays where it is.
INLINE bool graph_find_move(const Surroundings *around, Index v, int k, Move *move) {
    const Graph *graph = &around->space->graph;
    const int *start = graph->move_start + v * D_LANES;
    move->share = 0.5;
    move->state = l_lane() + (int64_t)v * D_LANES;
    move->conductance = d_splat(0);
    EACH_LANE(l, D_LANES) {
        if (k >= start[l + 1] - start[l]) continue;
        move->state[l] = graph->move_state[start[l] + k];
        move->conductance[l] = graph->conductance[graph->move_edge[start[l] + k]];
    }
    return true;
}
