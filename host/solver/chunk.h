// Sends a chunk of samples up the ladder of stages, on one back end, until a stage is sure of each.
#pragma once
#include <pthread.h>

#include "solver/answers.h"
#include "solver/symbolic_phase.h"

// A back end with its memory.
typedef struct {
    Backend *backend;
    Placed placed;
    char *arena; // on the device
    size_t arena_bytes;
    bool was_refused; // memory that the plan had counted on
    Error failure;    // why a ChunkSolver failed, if that was neither the back end nor a want of memory

    // On the host, for each sample of a batch.
    int *members; // its place in the chunk
    uint64_t *numbers;
    double *inputs, *levels;
    uint32_t *pins;
    Outcome *outcomes;
} Workspace;

// What a workspace may hold at once.
typedef struct {
    int batch;       // samples
    size_t arena;    // bytes, which it takes only as it needs them
    size_t oversize; // bytes that one workspace at a time may hold instead
} Allowance;

// What one stage did. A fall-back hides a broken stage from the levels, but not from these.
typedef struct {
    _Atomic uint64_t samples, solved, iterations;
    _Atomic uint64_t put_off; // of those samples, which began again
    _Atomic Preconditioner preconditioner;
    _Atomic bool resident;
} StageWork;

typedef struct {
    const Problem *problem;
    const Structure *structure;
    const Ladder *ladder; // [LADDERS]
    const Settings *settings;
    Isa isa;     // of the host
    int helpers; // threads that may share the host's work on a batch
    Allowance allowance;
    pthread_rwlock_t *memory_lock; // a workspace writes it to hold more than its share
    Poll poll;
    const Checkpoints *checkpoints; // may be NULL
    StageWork *work;                // [STAGE_KINDS], of the levels
} SolveContext;

// Fills in a chunk's results. TEQ_CANCELLED if the poll stopped it, and TEQ_DEVICE if the back end has failed. Some
// samples are then unfinished.
typedef teq_status ChunkSolver(Workspace *workspace, const SolveContext *context, Chunk *chunk);
// The same for one ladder, and those samples that await it.
teq_status climb_ladder(Workspace *workspace, const SolveContext *context, Chunk *chunk, const Ladder *ladder);
// Finds room for a batch of the first stages, or for as much of one as there is. False if not one sample fits.
bool reserve_arena(Workspace *workspace, const SolveContext *context);
void release_arena(Workspace *workspace);
