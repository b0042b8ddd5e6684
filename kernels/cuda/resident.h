// What the resident kernels and their launch agree on.
#pragma once
#include "base/batch.h"
#include "cuda/shapes.h"

enum { STATIC_SHARED_BYTES = 1280 }; // no less than a resident kernel declares

struct ResidentLaunch {
    Stage stage;
    Batch batch;
    bool resumes;          // it takes the selected samples, as an earlier launch has left them, and not all anew
    unsigned sample_bytes; // from each of the batch's Samples to the next. A kernel in floats has shorter ones
    int *taken;            // samples so far
    unsigned shared_bytes; // of each slab
    int precision;         // of exact sums
};

#define RESIDENT_KERNEL(name) extern "C" __global__ void name(const __grid_constant__ ResidentLaunch launch)
RESIDENT_KERNEL(kernel_resident_setup);
RESIDENT_KERNEL(kernel_resident_iteration);
RESIDENT_KERNEL(kernel_resident_setup_small);
RESIDENT_KERNEL(kernel_resident_iteration_small);
RESIDENT_KERNEL(kernel_resident_setup_plain);
RESIDENT_KERNEL(kernel_resident_iteration_plain);
RESIDENT_KERNEL(kernel_resident_proof);
RESIDENT_KERNEL(kernel_resident_doubles);
