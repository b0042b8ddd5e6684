// A graph that stands in for one that would fill in. Each state hangs from its group, and each group from a larger
// one, by the sum of its conductances. Only the groups of the top level are joined as they really are (a Steiner
// preconditioner). It is eliminated as any graph is, and so stays accurate at any barrier.
#pragma once
#include "sparse/aggregation.h"
#include "sparse/symbolic.h"

enum { MOST_HIERARCHY_LEVELS = 32 }; // each at least halves the last

typedef struct {
    const WeightedGraph *graph;
    Aggregation level[MOST_HIERARCHY_LEVELS];
    int levels;
    int top;           // the level that is eliminated whole
    int *node_of_top;  // for each of its groups
    Fill top_fill;     // of that elimination
    Fill likely_whole; // of the graph's own, from how the fill grows between the levels
} Hierarchy;

// The top is the finest level whose fill is within the bound. Returns false if out of memory. Either way, free it.
bool find_hierarchy(Hierarchy *hierarchy, const WeightedGraph *graph, Fill bound);
void free_hierarchy(Hierarchy *hierarchy);

// The graph's own form, x.Lx, is at most this many times that of the hierarchy, and is taken to be no less than it.
double hierarchy_condition(const Hierarchy *hierarchy);
// With its entries before the elimination. The states are the last nodes, in their order.
bool hierarchy_symbolic(Symbolic *symbolic, const Hierarchy *hierarchy);
