// What the resident kernels and their launch agree on.
#pragma once
#include "base/batch.h"

// The threads that a multiprocessor's registers hold: 128 for each in floats, and 256 in doubles.
enum { RED_BLACK_THREADS = 512, RITZ_THREADS = 256 };

enum { STATIC_SHARED_BYTES = 832 }; // no less than a resident kernel declares

struct ResidentLaunch {
    Stage stage;
    Batch batch;
    int *taken;            // samples so far
    unsigned shared_bytes; // of each slab
    int precision;         // of exact sums
};

extern "C" __global__ void kernel_resident_red_black(const __grid_constant__ ResidentLaunch launch);
extern "C" __global__ void kernel_resident_ritz(const __grid_constant__ ResidentLaunch launch);
