// A batch of trajectories, which the CPU's back end makes.
#pragma once
#include "backend.h"
#include "estimate/core.h"

enum { NO_SEGMENT = -1 };

// How a trajectory came to a start.
typedef struct {
    int from;         // the node that it left, or OUTSIDE for a probe
    int parent, root; // the segment that arrived here, and the trajectory's first; NO_SEGMENT at the start
    double share;     // of one whole trajectory, that each segment from here counts as
    double time;      // so far
} Lineage;

typedef struct {
    Core *core;
    Backend *backend;
    SpinTables tables;
    double unit; // of the tables' energies
    Pace pace;

    LIST(SegmentStart) starts;
    LIST(Lineage) lineages; // of each start
    LIST(Segment) segments;
    LIST(Arrival) arrivals; // of the segments that have been made
    uint64_t numbered;      // segments, in all batches

    // Of retrace_segments.
    LIST(Segment) retraced;
    LIST(Arrival) second_arrivals;
    LIST(uint64_t) visits;
} Trajectories;

void begin_trajectories(Trajectories *trajectories, Core *core, Backend *backend);
// Trapped trajectories are warmed to `warmest` at most.
void set_pace(Trajectories *trajectories, double temperature, double warmest, int most_steps);

void clear_trajectories(Trajectories *trajectories);
bool add_segments(Trajectories *trajectories, SegmentStart start, Lineage lineage, int count);
// These start outside the core, and go on until they are in it.
bool add_probes(Trajectories *trajectories, uint64_t state, int count);
// Makes those that have been added since it was last called.
bool make_segments(Trajectories *trajectories);

// Makes some segments again, on the same core, to list their visits.
bool retrace_later(Trajectories *trajectories, int segment);
bool retrace_segments(Trajectories *trajectories);

static inline const Lineage *lineage_of(const Trajectories *trajectories, size_t segment) {
    return &trajectories->lineages.at[trajectories->segments.at[segment].start];
}
// Of the trajectory that ends with this segment.
static inline double time_of_trajectory(const Trajectories *trajectories, size_t segment) {
    return lineage_of(trajectories, segment)->time + trajectories->arrivals.at[segment].time;
}
// The same, or by Arrhenius's law what it would have been had the segment not been warmed.
double unaided_time(const Trajectories *trajectories, size_t segment);
