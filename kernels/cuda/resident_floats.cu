// The red-black scheme, from a sample's couplings to its level in one launch. Its iteration has no doubles.
#define REAL_IS_FLOAT
#include "cuda/resident_driver.cuh"

extern "C" __global__ void __launch_bounds__(RED_BLACK_THREADS, 1)
    kernel_resident_red_black(const __grid_constant__ ResidentLaunch launch) {
    solve_samples(launch, SCHEME_RED_BLACK);
}
