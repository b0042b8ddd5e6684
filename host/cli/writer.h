// Takes batches from the workers, formats them there, and stores them in the order of their samples.
#pragma once
#include <pthread.h>
#include <stdatomic.h>

#include "cli/store.h"

typedef struct Piece Piece;

typedef struct {
    Store *store;
    const Task *task;
    bool keeps_nothing;       // the rows are there already, and the samples are solved for their vectors
    uint64_t without_vectors; // those of them that are flagged
    pthread_mutex_t lock;
    Piece *waiting; // by sequence
    uint64_t next;
    _Atomic uint64_t written;
    atomic_bool failed;
    Failure failure;
} Writer;

// A teq_sink.
int write_batch(void *writer, const teq_batch *batch);
// After each stream. Stores whatever a stop has left waiting.
void flush_writer(Writer *writer);
