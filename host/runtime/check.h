// Whether a device can be trusted.
#pragma once
#include "runtime/device.h"
#include "runtime/trials.h"

// Solves cases with known answers on the CPU, or on each GPU: one, or with `thorough` several. A GPU then takes the
// trials too.
teq_status check_devices(const Devices *devices, bool thorough, Trials trials, Error *error);
