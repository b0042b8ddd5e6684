// Whether the CPU's trajectories are right.
#pragma once
#include "runtime/device.h"

// Its vectors must make the same trajectories as the portable code does.
teq_status check_trajectories(const Devices *devices, Error *error);
