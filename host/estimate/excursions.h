// Samples the trajectories that leave the core, each until it is back. Outside the core, f is the mean of f where a
// trajectory ends. So an excursion is an edge between its two ends, and its time adds to their weights.
#pragma once
#include "estimate/guide.h"
#include "estimate/trajectories.h"

typedef struct {
    int mark, segment;
    double flow; // of equilibrium, that it stands for
} Waiting;

// Starts as zeros.
typedef struct {
    Guide guide;
    LIST(Waiting) waiting;
} Splitting;

// Replaces the batch by about `count` new trajectories, and sets each core state's density.
bool draw_excursions(Trajectories *trajectories, Splitting *splitting, double count);

// A trajectory that is back in the core.
typedef struct {
    int from, to;
    int root;         // trajectories that were split from one another have the same
    double share;     // of one whole trajectory
    double lifetimes; // its time, times the level: the share of the mode that decays meanwhile
} Excursion;

// False if this segment ends none.
static inline bool find_excursion(const Trajectories *trajectories, size_t segment, Excursion *excursion) {
    const Lineage *lineage = lineage_of(trajectories, segment);
    *excursion = (Excursion){lineage->from, trajectories->arrivals.at[segment].node,
                             lineage->root == NO_SEGMENT ? (int)segment : lineage->root, lineage->share,
                             time_of_trajectory(trajectories, segment) * trajectories->core->level};
    return excursion->from >= 0 && excursion->to >= 0;
}

// Either end might have drawn it.
static inline double conductance_in_batch(const Core *core, const Excursion *e) {
    return e->share / (state_at(core, e->from)->density + state_at(core, e->to)->density);
}

// The mode outside is the mean of e^(E t) f. This is (e^(E t) - 1) / E t to first order, and bounded.
static inline double slowness_factor(const Excursion *e) { return 1 + (e->lifetimes < 1 ? e->lifetimes : 1) / 2; }
