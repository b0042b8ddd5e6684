// The kernel of correction.cuh for the lean scheme.
#define BATCH_BINS SignedFloatSums
#include "cuda/correction.cuh"

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 3)
    kernel_correct_step(const __grid_constant__ Launch launch) {
    correct_step(launch);
}

void launch_correction(Gpu *gpu, const Run &run) { launch_in_parts(gpu, run, kernel_correct_step); }
