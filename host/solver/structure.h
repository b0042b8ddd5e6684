// What all samples of a problem share: who neighbours whom, and the symbolic factor.
#pragma once
#include "backend.h"
#include "models/problem.h"
#include "sparse/slices.h"
#include "sparse/tiers.h"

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
    SlicedMoves sliced;  // of a chain
    Adjacency adjacency; // only along with the tiers
    Tiers tiers;         // once a GPU has needed them
    size_t bytes;
} Structure;

// What a caller holds: a model's problem, and what the solver keeps for it from call to call.
struct teq_problem {
    Problem *definition;
    Structure *structure; // NULL until it is first needed
};

// Frees both.
void release_problem(teq_problem *problem);

// Whether the elimination has a node for each state, as far as can be told before the structure is made.
bool eliminates_states(const Problem *problem);
// With what a GPU needs if `remote`. With `prefers_elimination`, a chain is eliminated whole even where that is slow.
// NULL if out of memory.
Structure *new_structure(const Problem *problem, bool remote, bool prefers_elimination);
void free_structure(Structure *structure);
// The same, kept in problem->structure, and made only if that is not there yet. False if out of memory.
bool find_structure(teq_problem *problem, bool remote, bool prefers_elimination);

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
bool place_structure(Placed *placed, Backend *backend, const Problem *problem, const Structure *structure);
void release_structure(Placed *placed, Backend *backend);
// The stage, with its structure where the back end has it.
Stage placed_stage(const Stage *stage, const Placed *placed);
