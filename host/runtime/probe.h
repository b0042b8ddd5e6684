// Times single passes, for benchmarks.
#pragma once
#include "models/problem.h"
#include "runtime/device.h"

typedef struct {
    double seconds, bytes;
} Measurement;

// `problem` is an SK model with no field. The rest is as for teq_measure.
teq_status measure_pass(teq_problem *held, const Devices *devices, teq_probe probe, double seconds, Measurement *result,
                        Error *error);
