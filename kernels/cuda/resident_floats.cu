// The resident kernels of the lean scheme, for any rates.
#include "cuda/resident_lean.cuh"

DEFINE_LEAN_KERNELS(kernel_resident_setup, kernel_resident_iteration)
