// As resident_floats.cu, for plain rates and with runs of vectors.
#define REAL_IS_FLOAT
#define GPU_RUN_BITS RESIDENT_RUN_BITS
#include "cuda/resident_driver.cuh"

extern "C" __global__ void __launch_bounds__(THREADS_IN_FLOATS, 1)
    kernel_resident_plain(const __grid_constant__ ResidentLaunch launch) {
    solve_samples(launch, STAGE_LEAN);
}
