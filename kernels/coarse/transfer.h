// Between a vector of doubles on the states and the nodes of the elimination.
#pragma once
#include "coarse/nodes.h"

// The red-black scheme labels pairs, so that the black states repeat the red ones' labels.
INLINE Index labelled_states(const Stage *stage) {
    return works_on_pairs(stage) ? cube_pairs(&stage->space) : stage->space.states;
}

// Of a labelled state.
INLINE int node_of_state(const Stage *stage, const Tile *t, Index state) {
    return has_basins(stage) ? ARRAY(uint16_t, label)[state] : stage->pattern.node_of_state[state];
}

INLINE void sum_by_node(const Stage *stage, Tile *t, const dvec *vector) {
    const double *value = (const double *)vector;
    if (!works_on_pairs(stage)) {
        EACH_ITEM(x, stage->space.true_states) add_to_bin(t, node_of_state(stage, t, x), (int)x, value[x]);
        return;
    }
    const Index pairs = labelled_states(stage);
    EACH_ITEM(x, pairs) add_to_bin(t, ARRAY(uint16_t, label)[x], (int)x, value[x] + value[x + pairs]);
}

// Where each state is a node.
INLINE void load_nodes(const Stage *stage, Tile *t, const dvec *vector) {
    const Elimination e = elimination_of(stage, t);
    EACH_ITEM(x, stage->space.true_states)
        e.x[spread(&e, stage->pattern.node_of_state[x])] = ((const double *)vector)[x];
}

INLINE dvec node_values(const Stage *stage, const Tile *t, const Real *value, Index v) {
    if (has_basins(stage)) {
        const uint16_t *label = ARRAY(uint16_t, label) + v * D_LANES;
        RETURN_LANES(dvec, value[label[l]]);
    }
    RETURN_LANES(dvec, value[stage->pattern.node_of_state[v * D_LANES + l]]);
}

// The solution on the nodes, at the states of vector v.
INLINE dvec from_nodes(const Stage *stage, const Tile *t, const Elimination *e, Index v) {
    if (!has_basins(stage)) {
        const int *node = stage->pattern.node_of_state + v * D_LANES;
        RETURN_LANES(dvec, e->x[spread(e, node[l])]);
    }
    RETURN_LANES(dvec, node_value(stage, e, t->sample->sign, node_of_state(stage, t, v * D_LANES + l)));
}
