// A job of estimates: workers that each take one sample at a time.
#pragma once
#include "runtime/device.h"
#include "runtime/job.h"

// None of this changes a result.
typedef struct {
    int workers, threads_each;
    size_t memory;  // on the host, for all of them
    size_t typical; // bytes that a sample takes
    double seconds; // roughly, on this machine's CPU
} EstimatePlan;

// Refuses what cannot be estimated.
teq_status plan_estimates(EstimatePlan *plan, const teq_problem *problem, const Settings *settings,
                          const Devices *devices, uint64_t count, Error *error);
teq_status run_estimates(const Order *order, const Settings *settings, const Devices *devices, Error *error);
