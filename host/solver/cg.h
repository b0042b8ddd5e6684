// Deflated, preconditioned CG on the Rayleigh quotient of a batch, as passes queued on a back end.
#pragma once
#include "backend.h"
#include "solver/structure.h"

typedef struct Driver Driver;
struct Driver {
    Backend *backend;
    Stage stage;
    Batch batch; // with its inputs and outcomes uploaded
    const Symbolic *symbolic;
    Placed *placed;
    bool (*pulse)(void *owner, Driver *); // called often; true stops the run
    void *owner;
    int round; // of starts: each level and each sector takes one
    bool stopped;
};

// Leaves the levels in stage.levels and the verdicts in batch.outcomes, unless it is stopped.
void run_cg(Driver *run);

// How the steps of the loop are carried out.
typedef struct {
    void (*prepare)(Driver *);   // weights, basins and factors
    void (*start)(Driver *);     // a start vector for the next level or sector
    void (*direction)(Driver *); // the search space, and the forms of L and w on it
    void (*ritz)(Driver *);      // the best vector in that space
    void (*advance)(Driver *);   // moves there, and finds the residual
    void (*test)(Driver *);      // preconditions the residual, and decides whether to stop
    void (*conclude)(Driver *);  // takes the level, and decides whether to look further
} Scheme;

extern const Scheme RED_BLACK_SCHEME; // floats and red-black, for the lowest level of spins
extern const Scheme RITZ_SCHEME;      // doubles and every remedy, for any model

// The pieces that schemes are made of.
void queue_call(Driver *run, Call call);
#define queue(run, ...) queue_call(run, (Call){.pass = __VA_ARGS__})
bool select_phase(Driver *run, Phase phase); // whether any sample is in it
void find_all_weights(Driver *run);
void find_basins(Driver *run, bool plateaus); // from the links of steepest descent
void find_factors(Driver *run);
void queue_far_edges(Driver *run, int colour);

// Reads the modes of a finished sample, as teq_solve gives them. Returns false if out of memory.
bool read_vectors(const Driver *run, int index, double *vectors);
