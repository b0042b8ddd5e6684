// A host thread's back end and memory, which it keeps from job to job.
#pragma once
#include "runtime/job.h"
#include "runtime/plan.h"

// Starts as zeros.
typedef struct {
    Workspace workspace;
    DeviceSlot slot;        // that its back end was opened for
    uint64_t placed_serial; // of the structure that its workspace has, or 0
    char *buffers;          // on the host, for the chunk and the workspace
    size_t buffer_bytes;
    bool are_pinned;
} Worker;

// Takes chunks from the job until there are none. `device` counts among the plan's.
void run_worker(Worker *worker, Job *job, const Plan *plan, ChunkSolver *solve, const SolveContext *context,
                int device);
void close_worker(Worker *worker);
// For a forked child, which must not touch its parent's GPU. Frees only what the host holds.
void abandon_worker(Worker *worker);
