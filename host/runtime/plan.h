// How a job is spread over devices, threads and memory. None of this changes a result.
#pragma once
#include "runtime/device.h"
#include "solver/ladder.h"

typedef struct {
    Devices devices;
    Ladder ladder[2]; // by whether a sample is folded; with no stages if none is so
    int workers, threads_each;
    int batch;       // samples in the first stage's batches
    int chunk;       // samples that a worker takes at a time
    size_t arena;    // bytes that each worker holds
    size_t oversize; // bytes that one worker at a time may hold instead
    size_t peak, fallback;
} Plan;

teq_status make_plan(Plan *plan, teq_problem *problem, const Settings *settings, const Devices *devices, uint64_t count,
                     Error *error);
