// Whether a device can be trusted.
#pragma once
#include "runtime/device.h"

// Solves known cases on the CPU, or on each GPU. Only the thorough form needs cuSPARSE.
teq_status check_devices(const Devices *devices, bool thorough, Error *error);
