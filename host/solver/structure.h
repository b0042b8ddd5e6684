// What all samples of a problem share: who neighbours whom, and the symbolic factor.
#pragma once
#include "backend.h"
#include "models/problem.h"
#include "sparse/slices.h"
#include "sparse/tiers.h"

enum { MOST_BASIN_NODES = 4096, STATE_PADDING = SLICE_STATES };

struct Structure {
    uint64_t serial; // tells it from every other, even one that has had its address
    Symbolic symbolic;
    Preconditioner preconditioner;
    bool interleaved; // samples may share an elimination, one in each lane
    double condition; // as in Stage
    bool was_insisted_on;
    int trial_iterations; // of a hierarchy, after which an elimination would have been faster; 0 if there can be none
    int *node_of_state;
    int64_t edges;
    const int *ends; // a lattice's own, or the chain's
    int *lattice_ends;
    int64_t *exits;
    SlicedMoves sliced;  // of a chain
    Adjacency adjacency; // only along with the tiers
    Tiers tiers;         // once a GPU has needed them
    size_t bytes;
};

// Whether the elimination has a node for each state, as far as can be told before the structure is made.
bool eliminates_states(const teq_problem *problem);
// Makes problem->structure unless it is there, with what a GPU needs if `remote`. With `insists`, a chain is eliminated
// whole even where that is slow. Returns false if out of memory.
bool find_structure(teq_problem *problem, bool remote, bool insists);

// The structure as one back end sees it.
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
bool place_structure(Placed *placed, Backend *backend, const teq_problem *problem);
void release_structure(Placed *placed, Backend *backend);
// The stage, with its structure where the back end has it.
Stage placed_stage(const Stage *stage, const Placed *placed);
