// Moves towards the y that leaves no state with a net outflow: exactly where the graph can be eliminated, and otherwise
// by one cycle over a hierarchy of groups. Groups see only the links between them, so rare ones are never drowned.
#pragma once
#include "sparse/flow_factor.h"
#include "sparse/hierarchy.h"

typedef enum {
    BY_TERMS,   // y starts from 0, and corrections add
    BY_FACTORS, // there are no net flows. y starts from 1, and corrections multiply, so that it stays positive
} Correction;

typedef struct {
    const WeightedGraph *graph;
    Flow *flow;
    double *y, *load;
} FlowLevel;

typedef struct {
    Correction correction;
    Hierarchy hierarchy;
    int *node_of_state; // where the graph is eliminated whole
    int top;            // the level that is eliminated; 0 is the graph itself
    FlowLevel level[MOST_HIERARCHY_LEVELS + 1];
    FlowFactor factor;
} FlowCycle;

// The graph's conductances shape the groups. Returns false if out of memory. Either way, free it.
bool plan_flow_cycle(FlowCycle *cycle, const WeightedGraph *graph, Flow *flow, Correction correction,
                     bool may_eliminate);
// From the flows as they are now. Without `refactors`, only the net ones may have changed.
const double *run_flow_cycle(FlowCycle *cycle, bool refactors);
void free_flow_cycle(FlowCycle *cycle);
