// About how long a job takes on the CPU.
#pragma once
#include "runtime/plan.h"

// docs/performance.md says how far it has been off.
double cpu_seconds(const Workload *workload, const Plan *plan);
// The same on any CPU.
double ladder_seconds(const Workload *workload, const Structure *structure, const Devices *devices);
