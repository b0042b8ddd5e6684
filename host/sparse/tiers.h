// Which rows of a factor can be eliminated at once. base/pattern.h has the terms.
#pragma once
#include "sparse/symbolic.h"

// The arrays of a Schedule.
typedef struct {
    int count, bundles;
    TierSize *size;
    int *first_bundle, *state;
    Bundle *bundle;
    Slot *slot;
    int64_t *segment_start; // these two replace the symbolic factor's own
    Segment *segment;
} Tiers;

// Returns false if out of memory, and then holds nothing.
bool find_tiers(Tiers *tiers, const Symbolic *symbolic, int states, const int *node_of_state);
void free_tiers(Tiers *tiers);
