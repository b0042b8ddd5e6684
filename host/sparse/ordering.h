// Which node each state becomes. The highest nodes are eliminated first. All return false if out of memory.
#pragma once
#include "sparse/adjacency.h"

bool order_by_dissection(int rows, int columns, bool periodic, int *node_of_state);
bool order_by_minimum_degree(int states, const Adjacency *adjacency, int *node_of_state);

// Edge e joins ends[2e] and ends[2e + 1].
typedef struct {
    int states;
    int64_t edges;
    const int *ends;
    const double *conductance;
} WeightedGraph;

// Of a state's set, among sets that are joined by pointing one leader at another.
static inline int leader_of(int *leader, int x) {
    while (leader[x] != x) x = leader[x] = leader[leader[x]];
    return x;
}

typedef struct {
    int nodes;
    double slowest_merge; // the least rate at which a group was left, among those that were merged
} Aggregates;

// Merges the states that are left fastest into their strongest neighbours, until `most_nodes` remain.
// `mass` comes with each state's weight, and is overwritten.
bool aggregate_states(const WeightedGraph *graph, double *mass, int most_nodes, int *node_of_state,
                      Aggregates *aggregates);

typedef struct {
    int *ends;        // of its states - 1 edges; the caller frees them
    double condition; // a bound for x.Lx over the same form on the tree, which is the smaller
} SpanningTree;

// The spanning tree of the strongest edges, with its states numbered from the root, so that elimination makes no fill.
bool find_spanning_tree(const WeightedGraph *graph, int *node_of_state, SpanningTree *tree);
