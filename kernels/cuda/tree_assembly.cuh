// What coarse/assembly.h does for lattices and chains, by rows: no two threads write to one place.
#pragma once
#include "cuda/tree_thread.cuh"

struct Weighed {
    double mass;
    int node;
};

INLINE Weighed heavier(Weighed x, Weighed y) { return exceeds(y.mass, x.mass) ? y : x; }

// Sets the masses, and chooses the ground.
INLINE void weigh_nodes(const Stage *stage, RowThread *h) {
    const Tile *t = &h->t;
    Weighed heaviest = {0, 0};
    EACH_NODE(node) {
        const int state = stage->pattern.schedule.state[node];
        const double mass = state < 0 ? 0 : weight_of(ARRAY(double, boltzmann)[state], stage->space.rule);
        NODE(mass, node) = mass;
        heaviest = heavier(heaviest, {mass, node});
    }
    heaviest = team_fold(t, heaviest, [](Weighed x, Weighed y) { return heavier(x, y); });
    if (team_rank(t) == 0 && h->e.nodes > 0) t->sample->ground = needs_ground(t->sample) ? heaviest.node : -1;
}

// Enters a node's edges to lower nodes. Returns what its edges add to the leak.
INLINE double enter_edges(const Stage *stage, const RowThread *h, int node) {
    const Tile *t = &h->t;
    const int state = stage->pattern.schedule.state[node];
    const Graph &graph = stage->space.graph;
    double leak = 0;
    for (int move = graph.move_start[state]; move < graph.move_start[state + 1]; move++) {
        const int edge = graph.move_edge[move], there = graph.move_state[move];
        const int other = stage->pattern.node_of_state[there];
        const int64_t entry = stage->pattern.entry_of_edge[edge];
        const bool leaks = other == t->sample->ground || h->plain;
        const bool is_in_row = other != t->sample->ground && other < node;
        if (!leaks && !is_in_row) continue;
        const double conductance = edge_conductance(stage, ARRAY(double, boltzmann), edge, state, there);
        if (leaks) leak += conductance;
        if (is_in_row) NODE(factor, entry) += conductance;
    }
    return leak;
}

INLINE void fill_rows(const Stage *stage, RowThread *h) {
    if (stage->width == 1 && stage->pattern.given) {
        EACH_NODE(node) copy_given_row(&stage->pattern, &h->e, h->t.sample, node);
        return;
    }
    EACH_NODE(node) {
        const FactorRow row = row_of(&stage->pattern, node, false);
        for (int j = 0; j < row.length; j++) NODE(factor, row.start + j) = 0;
        NODE(leak, node) = 1;
        if (node == h->t.sample->ground) continue;
        NODE(leak, node) = h->t.sample->shift * NODE(mass, node) + enter_edges(stage, h, node);
    }
}
