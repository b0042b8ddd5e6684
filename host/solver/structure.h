// What all samples of a problem share: who neighbours whom, and the symbolic factor.
#pragma once
#include "backend.h"
#include "models/problem.h"
#include "sparse/slices.h"
#include "sparse/tree_levels.h"

enum { MOST_BASIN_NODES = 4096, STATE_PADDING = SLICE_STATES };

typedef struct {
    uint64_t serial; // tells it from every other, even one that has had its address
    Symbolic symbolic;
    Preconditioner preconditioner;
    bool interleaved;         // samples may share an elimination, one in each lane
    double condition;         // as in Stage
    bool prefers_elimination; // as it was asked for
    int hierarchy_iterations; // after which an elimination would have been faster; 0 if none can take over
    int *node_of_state;
    int64_t edges;
    const int *ends; // a lattice's own, or the chain's
    int *lattice_ends;
    int64_t *exits;
    SlicedMoves sliced;     // of a chain
    Adjacency adjacency;    // only along with the tree levels
    TreeLevels tree_levels; // once a GPU has needed them
    size_t bytes;
} Structure;

// What a caller holds: a model's problem, and what the solver keeps for it from call to call.
struct teq_problem {
    Problem *definition;
    Structure *structure; // NULL until it is first needed
};

// Whether the elimination has a node for each state, as far as can be told before the structure is made.
static inline bool eliminates_states(const Problem *problem) { return problem->space.kind != SPACE_CUBE; }
