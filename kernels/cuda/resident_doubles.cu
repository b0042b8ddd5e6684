// The Ritz scheme's first stage in one launch. The few samples that climb to it would otherwise take more launches,
// and longer, than all the rest.
#include "cuda/resident_driver.cuh"

extern "C" __global__ void __launch_bounds__(RITZ_THREADS, 1)
    kernel_resident_ritz(const __grid_constant__ ResidentLaunch launch) {
    solve_samples(launch, SCHEME_RITZ);
}
