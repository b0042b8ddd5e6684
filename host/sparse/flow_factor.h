// Balances the flows on a graph exactly, by the elimination of Grassmann, Taksar and Heyman, which never subtracts.
#pragma once
#include "sparse/aggregation.h"
#include "sparse/symbolic.h"

// With y on its ends, an edge carries net + forth y[0] - back y[1] from its first end to its second.
typedef struct {
    double forth, back, net;
} Flow;

typedef struct {
    double out, in; // between a row's node and the column's. Once the row is done, the first is a share of its pivot
} FlowEntry;

typedef struct {
    const WeightedGraph *graph;
    const int *node_of_state;
    Symbolic symbolic;
    FlowEntry *entry, *by_column, *by_position;
    double *pivot, *leak, *y;
    double noise; // in the last y: the rounding of its loads, across the weakest pivot
} FlowFactor;

// Returns false if out of memory. Either way, free it.
bool plan_flow_factor(FlowFactor *factor, const WeightedGraph *graph, const int *node_of_state);
// `is_pinned` is NULL, or marks some states. Their edges are then cut, and what flows into them is lost.
void factor_flows(FlowFactor *factor, const Flow *flow, const bool *is_pinned);
// Finds the y whose flows, without the net ones, take `load` out of each state. One state keeps y = `ground`.
void solve_flows(FlowFactor *factor, const double *load, double ground, double *y);
// With pinned states, and flows that are rates: the integral of `load` over the time from each state until it is lost.
void integrate_until_lost(FlowFactor *factor, const double *load, double *integral);
void free_flow_factor(FlowFactor *factor);
