// What all the excursions from one core, at one temperature, add up to.
#pragma once
#include "estimate/excursions.h"

// Of the excursions between two nodes, or between their mirror images.
typedef struct {
    uint64_t nodes;     // 0 in an empty slot
    double count, time; // each by its share
} Route;

typedef struct {
    double density; // of all batches
    double time;    // of the excursions that come back to the same node
} Returns;

// Starts as zeros.
typedef struct {
    LIST(Route) routes; // a hash table
    LIST(Route) spare;  // for moving it
    size_t route_count;
    LIST(Returns) states;
    double trajectories;

    // The network that they and the core's links make.
    LIST(CoreEdge) edges;
    LIST(double) weights; // of each state
} TransitionCounts;

bool clear_counts(TransitionCounts *counts, const Core *core);
// Adds the batch at hand, which was drawn for `count` trajectories.
bool add_to_counts(TransitionCounts *counts, const Trajectories *trajectories, double count);
bool find_network(TransitionCounts *counts, const Core *core);
