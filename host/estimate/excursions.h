// Samples the walks that leave the core, each until it is back. Outside the core, f is the mean of f where a walk ends.
// So an excursion is an edge between its two ends, and its time adds to their weights.
#pragma once
#include "estimate/guide.h"
#include "estimate/walks.h"

typedef struct {
    int mark, stretch;
    double flow; // of equilibrium, that it stands for
} Waiting;

// Starts as zeros.
typedef struct {
    Guide guide;
    LIST(Waiting) waiting;
} Splitting;

// Replaces the batch by about `count` new walks, and sets each core state's density.
bool draw_excursions(Walks *walks, Splitting *splitting, double count);

// A walk that is back in the core.
typedef struct {
    int from, to;
    int root;         // walks that were split from one another have the same
    double share;     // of one whole walk
    double lifetimes; // its time, times the level: the share of the mode that decays meanwhile
} Excursion;

// False if this stretch ends none.
static inline bool find_excursion(const Walks *walks, size_t stretch, Excursion *excursion) {
    const Lineage *lineage = lineage_of(walks, stretch);
    *excursion = (Excursion){lineage->from, walks->arrivals.at[stretch].node,
                             lineage->root == NO_STRETCH ? (int)stretch : lineage->root, lineage->share,
                             time_of_walk(walks, stretch) * walks->core->level};
    return excursion->from >= 0 && excursion->to >= 0;
}

// Either end might have drawn it.
static inline double conductance_in_batch(const Core *core, const Excursion *e) {
    return e->share / (state_at(core, e->from)->density + state_at(core, e->to)->density);
}

// The mode outside is the mean of e^(E t) f. This is (e^(E t) - 1) / E t to first order, and bounded.
static inline double slowness_factor(const Excursion *e) { return 1 + (e->lifetimes < 1 ? e->lifetimes : 1) / 2; }
