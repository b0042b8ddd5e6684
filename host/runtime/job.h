// One call's samples, handed out in chunks to whichever worker is free.
#pragma once
#include <pthread.h>
#include <stdatomic.h>

#include "models/error.h"
#include "runtime/notes.h"
#include "solver/chunk.h"

// What a caller asks for.
typedef struct {
    teq_problem *problem;
    const teq_range *ranges;
    size_t range_count;
    teq_sink sink;
    void *sink_user;
    teq_progress_callback progress; // may be NULL
    void *progress_user;
    const Checkpoints *checkpoints; // may be NULL
} Request;

typedef struct {
    const Request *request;
    Error *error;
    Notes *notes;

    pthread_mutex_t lock, progress_lock;
    size_t next_range;
    uint64_t next_in_range, sequence;
    _Atomic uint64_t done;
    _Atomic double last_progress, stopped_at;
    _Atomic teq_status status;
    teq_status leaving_status; // of the last worker that could not go on, and left the job to the others
    Error leaving_reason;
} Job;

uint64_t count_samples(const Request *request);
bool has_samples_left(Job *job);

// The calls of the sink that a chunk is due.
typedef struct {
    uint64_t first_sequence;
    int count;
} Pieces;

// Names up to `most` samples in the chunk, which the sink gets `piece` at a time. Returns false when there are none
// left or the job has stopped.
bool take_chunk(Job *job, int most, int piece, Chunk *chunk, Pieces *pieces);
// The first reason to stop is the one that is kept.
void stop_job(Job *job, teq_status status, const char *why);
// For a GPU's worker that holds no chunk.
void leave_job(Job *job, int gpu, teq_status status, const char *why);
void note_smaller_batches(Job *job, int gpu);
// A Poll: reports progress if it is due, and returns whether to stop.
bool poll_job(void *job, int iterations, double error);
