// How a job is spread over devices, threads and memory. None of this changes a result.
#pragma once
#include "runtime/device.h"
#include "solver/chunk.h"

typedef struct {
    Devices devices;
    Ladder ladder[LADDERS]; // with no stages where no sample needs it
    size_t input_size;      // values that the host fills in for each sample: none where the device draws them
    int workers, threads_each;
    int chunk;           // samples that a worker takes at a time
    Allowance allowance; // of each worker
    size_t peak, fallback;
    size_t least; // with which every sample can take the first Ritz stage
} Plan;

teq_status make_plan(Plan *plan, teq_problem *problem, const Settings *settings, const Devices *devices,
                     const Resources *resources, uint64_t count, Error *error);
