// Deflated, preconditioned CG on the Rayleigh quotient of a batch, as passes queued on a back end.
#pragma once
#include "backend.h"
#include "solver/structure.h"

typedef struct Run Run;
struct Run {
    Backend *backend;
    Batch batch; // with its inputs and outcomes uploaded
    const Symbolic *symbolic;
    Placed *placed;
    bool (*pulse)(void *owner, Run *); // called often; true stops the run
    void *owner;
    int round; // of starts: each level and each sector takes one
    bool stopped;
};

// Leaves the levels in batch.results and the verdicts in batch.outcomes, unless it is stopped.
void run_cg(Run *run);

// How the steps of the loop are carried out.
typedef struct {
    void (*prepare)(Run *);   // weights, basins and factors
    void (*start)(Run *);     // a start vector for the next level or sector
    void (*direction)(Run *); // the search space, and the forms of L and w on it
    void (*ritz)(Run *);      // the best vector in that space
    void (*advance)(Run *);   // moves there, and finds the residual
    void (*test)(Run *);      // preconditions the residual, and decides whether to stop
    void (*conclude)(Run *);  // takes the level, and decides whether to look further
} Scheme;

extern const Scheme QUICK_SCHEME;   // floats and red-black, for the lowest level of spins
extern const Scheme CAREFUL_SCHEME; // doubles and every remedy, for any model

// The pieces that schemes are made of.
void queue(Run *run, Pass pass);
bool select_phase(Run *run, Phase phase); // whether any sample is in it
void find_all_weights(Run *run);
void find_basins(Run *run, bool plateaus); // from the links of steepest descent
void factor_nodes(Run *run);
void queue_far_edges(Run *run, int colour);
