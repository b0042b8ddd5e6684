// About how long a job takes on the CPU.
#pragma once
#include "runtime/allotment.h"

// The problem has its structure. It is right within a factor of about three, unless the barriers are high.
double cpu_seconds(const Demand *demand, const Devices *devices);
