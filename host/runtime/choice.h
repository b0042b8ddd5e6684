// Whether a GPU would finish a job sooner than the CPU, for "auto".
// That depends on the job alone, and not on this machine or on what is left to do. So a job that is resumed, or split
// into shards, keeps to one kind of device.
#pragma once
#include "runtime/plan.h"

#define CUDA_START_SECONDS 0.35

// The time that a GPU which has been started would save, roughly. 0 for work that it is no faster at.
double seconds_saved_by_gpu(const Workload *workload);
