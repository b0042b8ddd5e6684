// The kernel of correction.cuh for the red-black scheme.
#define STEP_IS_DOUBLE
#include "cuda/correction.cuh"

extern "C" __global__ void __launch_bounds__(MOST_THREADS, 2)
    kernel_correct_step_in_doubles(const __grid_constant__ Launch launch) {
    correct_step(launch);
}

void launch_correction_in_doubles(Gpu *gpu, const Run &run) {
    launch_in_parts(gpu, run, kernel_correct_step_in_doubles);
}
