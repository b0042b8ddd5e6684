// Between a vector of doubles on the states and the nodes of the elimination.
#pragma once
#include "coarse/nodes.h"

// The red-black scheme labels pairs.
INLINE int node_of_state(const Stage *stage, const Tile *t, Index state) {
    if (!has_basins(stage)) return stage->pattern.node_of_state[state];
    return ARRAY(uint16_t, label)[is_red_black(stage) ? state & (cube_pairs(&stage->space) - 1) : state];
}

INLINE void sum_by_node(const Stage *stage, Tile *t, const dvec *vector) {
    const double *value = (const double *)vector;
    EACH_ITEM(x, stage->space.true_states) add_to_bin(t, node_of_state(stage, t, x), (int)x, value[x]);
}

// The solution on the nodes, at the states of vector v.
INLINE dvec from_nodes(const Stage *stage, const Tile *t, const Elimination *e, Index v) {
    if (!has_basins(stage)) {
        const int *node = stage->pattern.node_of_state + v * D_LANES;
        RETURN_LANES(dvec, e->x[node[l] * e->width]);
    }
    RETURN_LANES(dvec, node_value(stage, e, t->sample->sign, node_of_state(stage, t, v * D_LANES + l)));
}
