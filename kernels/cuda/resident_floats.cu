// The lean scheme, from a sample's energies to its level in one launch. Only its last renewal has doubles.
#define REAL_IS_FLOAT
#include "cuda/resident_driver.cuh"

extern "C" __global__ void __launch_bounds__(THREADS_IN_FLOATS, 1)
    kernel_resident_floats(const __grid_constant__ ResidentLaunch launch) {
    solve_samples(launch, STAGE_LEAN);
}
