// The resident kernel of the lean scheme with a proof, whose scalars and basins are doubles.
#include "cuda/resident_driver.cuh"

extern "C" __global__ void __launch_bounds__(THREADS_IN_DOUBLES, 1)
    kernel_resident_proof(const __grid_constant__ ResidentLaunch launch) {
    solve_samples(launch);
}
