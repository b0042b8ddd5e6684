// What the resident kernels and their launch agree on.
#pragma once
#include "base/batch.h"
#include "cuda/shapes.h"

enum { STATIC_SHARED_BYTES = 1024 }; // no less than a resident kernel declares

struct ResidentLaunch {
    Stage stage;
    Batch batch;
    int *taken;            // samples so far
    unsigned shared_bytes; // of each slab
    int precision;         // of exact sums
};

extern "C" __global__ void kernel_resident_plain(const __grid_constant__ ResidentLaunch launch);
extern "C" __global__ void kernel_resident_floats(const __grid_constant__ ResidentLaunch launch);
extern "C" __global__ void kernel_resident_doubles(const __grid_constant__ ResidentLaunch launch);
