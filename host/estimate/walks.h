// A batch of walks, and their way to a back end and back.
#pragma once
#include "backend.h"
#include "estimate/core.h"

enum { NO_STRETCH = -1 };

// How a walk came to an outset.
typedef struct {
    int from;         // the node that it left, or OUTSIDE for a probe
    int parent, root; // the stretch that arrived here, and the walk's first; NO_STRETCH at the start
    double share;     // of one whole walk, that each stretch from here counts as
    double time;      // so far
} Lineage;

typedef struct {
    void *memory;
    size_t bytes;
} DeviceCopy;

typedef enum {
    COPY_TERRAIN,
    COPY_SLOTS,
    COPY_FILTER,
    COPY_OUTSETS,
    COPY_STRETCHES,
    COPY_ARRIVALS,
    COPY_VISITS,
    COPIES
} Copied;

typedef struct {
    Core *core;
    Backend *backend;
    Terrain terrain;
    double unit; // of the terrain's energies
    Pace pace;

    LIST(Outset) outsets;
    LIST(Lineage) lineages; // of each outset
    LIST(Stretch) stretches;
    LIST(Arrival) arrivals; // of the stretches that have been made
    uint64_t numbered;      // stretches, in all batches

    // Of retrace_stretches.
    LIST(Stretch) retraced;
    LIST(Arrival) second_arrivals;
    LIST(uint64_t) visits;

    DeviceCopy copy[COPIES];
    size_t copied_states; // of the core
} Walks;

void begin_walks(Walks *walks, Core *core, Backend *backend);
void end_walks(Walks *walks);
// Trapped walks are warmed to `warmest` at most.
void set_pace(Walks *walks, double temperature, double warmest, int most_steps);

void clear_walks(Walks *walks);
bool add_stretches(Walks *walks, Outset outset, Lineage lineage, int count);
// These start outside the core, and go on until they are in it.
bool add_probes(Walks *walks, uint64_t state, int count);
// Makes those that have been added since it was last called.
bool make_stretches(Walks *walks);

// Makes some stretches again, on the same core, to list their visits.
bool retrace_later(Walks *walks, int stretch);
bool retrace_stretches(Walks *walks);

static inline const Lineage *lineage_of(const Walks *walks, size_t stretch) {
    return &walks->lineages.at[walks->stretches.at[stretch].outset];
}
// Of the walk that ends with this stretch.
static inline double time_of_walk(const Walks *walks, size_t stretch) {
    return lineage_of(walks, stretch)->time + walks->arrivals.at[stretch].time;
}
// The same, or by Arrhenius's law what it would have been had the stretch not been warmed.
double unaided_time(const Walks *walks, size_t stretch);
