// The resident kernel of the red-black scheme: for several levels, for merged basins, and for the samples that climb.
#define STEP_IS_DOUBLE
#include "cuda/resident_driver.cuh"

extern "C" __global__ void __launch_bounds__(THREADS_IN_DOUBLES, 1)
    kernel_resident_doubles(const __grid_constant__ ResidentLaunch launch) {
    solve_samples(launch);
}
