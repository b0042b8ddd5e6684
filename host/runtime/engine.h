// What outlives a call: the workers with their back ends and memory, and the last survey of the free memory.
// A call for one small sample would otherwise spend most of its time on those.
#pragma once
#include "runtime/allotment.h"
#include "runtime/worker.h"

// Starts as zeros.
typedef struct {
    Worker *workers;
    int worker_count;
    pid_t process; // that the workers were made in

    Survey survey;
    double surveyed_at;

    // Of the last plan or job.
    Devices in_use;
    Notes notes;
    StageWork work[STAGE_KINDS];
} Engine;

// The exact method: each sample climbs a ladder of stages.
extern const Method LADDER_METHOD;

// For the memory that is free now.
teq_status engine_plan(Engine *engine, const Workload *workload, const Devices *devices, Plan *plan, Error *error);
// Plans the request once, and has the workers follow that plan.
teq_status engine_run(Engine *engine, const Method *method, const Request *request, const Settings *settings,
                      const Devices *devices, Error *error);
// Gives back all that it holds. It may be used again.
void engine_close(Engine *engine);
