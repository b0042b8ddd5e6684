// A problem's structure, where a back end can read it.
#pragma once
#include "solver/structure.h"

typedef struct {
    const Symbolic *symbolic; // on the host
    Pattern pattern;
    Graph graph;
    const int64_t *exits;
    Field field;
    SparseMatrix incidence, outflow; // L = outflow * incidence, and the second keeps f_x - f_y exact
    char *memory;                    // that a GPU has them in
    size_t bytes;
} Placed;

// Returns false if the device has no room. Either way, call release_structure.
bool place_structure(Placed *placed, Backend *backend, const Problem *problem, const Structure *structure);
void release_structure(Placed *placed, Backend *backend);
// The stage, with its structure where the back end has it.
Stage placed_stage(const Stage *stage, const Placed *placed);
