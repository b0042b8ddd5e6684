// Which rows of a factor can be eliminated at once. base/pattern.h has the terms.
#pragma once
#include "sparse/symbolic.h"

// The arrays of a Schedule.
typedef struct {
    int count, bundles, fronts, sources;
    TreeLevelSize *size;
    int *first_bundle, *state;
    Bundle *bundle;
    Slot *slot;
    Front *front;
    RowRun *source;
    int64_t *row_run_start; // these two replace the symbolic factor's own
    RowRun *row_run;
} TreeLevels;

// Returns false if out of memory, and then holds nothing.
bool find_tree_levels(TreeLevels *tree_levels, const Symbolic *symbolic, int states, const int *node_of_state);
void free_tree_levels(TreeLevels *tree_levels);
