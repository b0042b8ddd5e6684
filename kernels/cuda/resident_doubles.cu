// The resident kernel of the red-black scheme.
// The red-black scheme in doubles, in one launch. The few samples that climb to it would otherwise take more launches,
// and longer, than all the rest.
#define STEP_IS_DOUBLE
#include "cuda/resident_driver.cuh"

extern "C" __global__ void __launch_bounds__(THREADS_IN_DOUBLES, 1)
    kernel_resident_doubles(const __grid_constant__ ResidentLaunch launch) {
    solve_samples(launch, STAGE_RED_BLACK);
}
