// How a job is spread over devices, threads and memory. None of this changes a result.
#pragma once
#include "runtime/device.h"
#include "solver/chunk.h"

typedef struct {
    Devices devices;
    const Structure *structure; // NULL if the method has no use for one
    Ladder ladder[LADDERS];     // with no stages where no sample needs it
    size_t input_size;          // values that the host fills in for each sample
    Filler *fill;               // for those
    int workers, threads_each;
    int chunk;           // samples that a worker takes at a time
    int piece;           // of those, that the sink gets at a time
    Allowance allowance; // of each worker
    size_t peak, fallback;
    size_t least; // with which every sample can take the first Ritz stage
} Plan;

typedef struct Method Method;

// What is to be planned.
typedef struct {
    const Method *method;
    teq_problem *problem;
    const Settings *settings;
    uint64_t count;
} Workload;

typedef teq_status Planner(Plan *plan, const Workload *workload, const Devices *devices, const Resources *resources,
                           Error *error);

// A way to a sample's result, which the engine's workers run: the ladder, an estimate, or the passage of a driven
// chain.
struct Method {
    Planner *plan; // which refuses what the method cannot do
    ChunkSolver *solve;
    double (*cpu_seconds)(const Workload *workload, const Plan *plan); // roughly
};

Planner plan_batches;
// Says that one sample needs more than is usable.
teq_status refuse_for_room(Error *error, double needed, size_t usable, const Devices *devices);

// On the CPU, a worker's other threads share a large sample, and so its chunk has just one.
static inline int helping_threads(const Plan *plan) { return plan->devices.gpus ? plan->threads_each : 1; }
