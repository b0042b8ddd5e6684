// Whether a device's trajectories are right.
#pragma once
#include "runtime/device.h"

// Each of the devices must make the same trajectories as the portable CPU code does.
teq_status check_trajectories(const Devices *devices, Error *error);
