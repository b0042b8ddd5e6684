// One call's samples, handed out in chunks to workers that each have a back end of their own.
#pragma once
#include <omp.h>
#include <stdatomic.h>

#include "runtime/plan.h"
#include "solver/batch_driver.h"

// What one stage did in a job. A fall-back hides a broken stage from the levels, but not from these.
typedef struct {
    _Atomic uint64_t samples, solved, iterations;
    _Atomic Preconditioner preconditioner;
} StageWork;

typedef struct {
    teq_problem *problem;
    const Settings *settings;
    Plan plan;
    const teq_range *ranges;
    size_t range_count;
    teq_sink sink;
    void *sink_user;
    teq_progress_callback progress;
    void *progress_user;
    Error *error;
    StageWork *work; // [RUNGS]

    omp_lock_t lock, progress_lock, oversize_lock[MOST_GPUS];
    size_t next_range;
    uint64_t next_in_range, sequence;
    _Atomic uint64_t done;
    _Atomic double last_progress, stopped_at;
    _Atomic teq_status status;
} Job;

// The caller fills in the fields before `lock`.
teq_status run_job(Job *job);

// Names the next samples in `results`, and returns how many: 0 when there are none or the job has stopped.
int take_chunk(Job *job, teq_result *results, uint64_t *sequence);
// The first reason to stop is the one that is kept.
void stop_job(Job *job, teq_status status, const char *why);
// Reports progress if it is due. Returns whether to abandon the run at hand.
bool pulse_job(void *job, const Driver *d);

void run_worker(Job *job, int index);
