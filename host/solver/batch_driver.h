// Drives the CG of cg/cg.h from the host: each pass is queued for all the samples of a batch that are ready for it.
#pragma once
#include "backend.h"
#include "solver/checkpoint.h"
#include "solver/placement.h"
#include "solver/poll.h"

typedef struct Driver Driver;

struct Driver {
    Backend *backend;
    const Stage *stage; // with its structure placed
    Batch batch;        // with its inputs and outcomes uploaded
    Placed *placed;
    Poll poll;      // may be empty
    int round;      // of starts: each level and each sector takes one
    int unseen;     // iterations since the device was last asked
    int stragglers; // that it may yet put off
    bool stopped;
    Checkpoint *checkpoint; // may be NULL
    bool stop_is_due;       // once that has been saved

    // Of a sample that is alone in its batch, when the device was last asked.
    int iterations;
    double estimate;
};

// Leaves the levels and the outcomes in the batch, unless it is stopped. Not for a curve, which curve_runs.h drives.
void drive_batch(Driver *d);

// For a host that steers the samples itself: gives the device their scalars.
void put_samples(Driver *d, const Sample *samples);

// As cg/cg.h needs them.
void queue_pass(Driver *d, Call call);
#define run(d, ...) queue_pass(d, (Call){.pass = __VA_ARGS__})
bool any_in(Driver *d, Phase phase);
static inline void follow(Driver *d, Phase phase) { d->batch.phase = phase; }
