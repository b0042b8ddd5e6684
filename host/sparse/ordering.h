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

typedef struct {
    int nodes;
    double slowest_merge; // the least rate at which a group was left, among those that were merged
} Aggregates;

// Merges the states that are left fastest into their strongest neighbours, until `most_nodes` remain.
// `mass` comes with each state's weight, and is overwritten.
bool aggregate_states(const WeightedGraph *graph, double *mass, int most_nodes, int *node_of_state,
                      Aggregates *aggregates);
