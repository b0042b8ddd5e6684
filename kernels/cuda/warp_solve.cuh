// The solve of coarse/elimination.h for up to 32 basins, each in a thread's register. The whole block waits for it.
// It takes no differences from an anchor, and so serves only samples too warm for a high barrier.
#pragma once
#include "cuda/team.cuh"

#define FEW_NODES WARP
#define FEW_NODES_SPAN 80

// Solves in place, and returns load.x. Row i of `factor` has i entries.
INLINE float solve_few_nodes(const Tile *t, int nodes, const float *factor, const float *inverse, float *x) {
    const int node = team_rank(t);
    const bool is_node = node < nodes;
    float load = is_node ? x[node] : 0;
    const float *entry = factor + nodes * (nodes - 1) / 2 + node;
    KEEP_ROLLED
    for (int row = nodes - 1; row > 0; row--) {
        entry -= row;
        const float probability = node < row ? *entry : 0;
        load += probability * __shfl_sync(WHOLE_WARP, load, row);
    }
    float value = is_node ? load * inverse[node] : 0;
    const float load_times_x = warp_sum(t, load * value);
    const float *own_row = factor + node * (node - 1) / 2;
    const int columns = is_node ? node : 0;
    KEEP_ROLLED
    for (int column = 0; column < nodes - 1; column++) {
        const float probability = column < columns ? own_row[column] : 0;
        value += probability * __shfl_sync(WHOLE_WARP, value, column);
    }
    if (is_node) x[node] = value;
    return load_times_x;
}
