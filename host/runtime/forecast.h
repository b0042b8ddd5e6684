// About how long a job takes on the CPU.
#pragma once
#include "runtime/allotment.h"

// The problem has its structure. docs/performance.md says how far it has been off.
double cpu_seconds(const Demand *demand, const Devices *devices);
