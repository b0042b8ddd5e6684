// One step of coarsening: each state joins a neighbour to which it is strongly bound. Barriers so stay between groups.
#pragma once
#include "sparse/adjacency.h"

// Edge e joins ends[2e] and ends[2e + 1].
typedef struct {
    int states;
    int64_t edges;
    int *ends;
    double *conductance;
    Adjacency adjacency;
} WeightedGraph;

typedef struct {
    int *group;           // of each state
    int *edge_above;      // of each edge, or -1 within a group
    double *outflow;      // the sum of each state's conductances
    double looseness;     // the most that this is, in units of the state's strongest
    WeightedGraph coarse; // of the groups, with the conductances between them summed
} Aggregation;

// The graph is connected, and has two states or more. Returns false if out of memory. Either way, free the result.
bool aggregate(const WeightedGraph *graph, Aggregation *aggregation);
void free_aggregation(Aggregation *aggregation);
