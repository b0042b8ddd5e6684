// Whether a device's walks are right.
#pragma once
#include "runtime/device.h"

// Each of the devices must make the same walks as the portable CPU code does.
teq_status check_walks(const Devices *devices, Error *error);
