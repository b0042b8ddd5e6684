// What all samples of a problem share: who neighbours whom, and the symbolic factor.
#pragma once
#include "backend.h"
#include "models/problem.h"
#include "sparse/slices.h"
#include "sparse/tree_levels.h"

enum { MOST_BASIN_NODES = 4096, STATE_PADDING = SLICE_STATES };

// The preconditioner of a graph or a chain is chosen by its cost, among those that are left. Each of these is also
// what one falls back on, after the one before has failed.
typedef enum {
    PREFER_CHEAPEST,
    PREFER_NO_BASINS,
    PREFER_ELIMINATION, // wherever that is possible
    PREFERENCES,
    PREFER_BASINS, // for tests and checks
} Preference;

typedef struct {
    uint64_t serial; // tells it from every other, even one that has had its address
    Symbolic symbolic;
    Preconditioner preconditioner;
    bool interleaved;      // samples may share an elimination, one in each lane
    double condition;      // as in Stage
    Preference preference; // as it was asked for
    int tried_iterations;  // on a graph's basins or a hierarchy, after which the next takes over; 0 if there is none
    int usual_iterations;  // on those basins
    int *node_of_state;
    int64_t edges;
    const int *ends; // a lattice's own, or the graph's
    int *lattice_ends;
    int64_t *exits;
    SlicedMoves sliced;     // of a graph
    Adjacency adjacency;    // only along with the tree levels
    TreeLevels tree_levels; // once a GPU has needed them
    size_t bytes;
} Structure;

// What a caller holds: a model's problem, and what the solver keeps for it from call to call.
struct teq_problem {
    Problem *definition;
    Structure *structure; // NULL until it is first needed
};

// Whether the elimination may have a node for each state, as far as can be told before the structure is made.
static inline bool eliminates_states(const Problem *problem) { return problem->space.kind != SPACE_CUBE; }
