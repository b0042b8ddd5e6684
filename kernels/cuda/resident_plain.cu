// The resident kernels of the lean scheme, for plain rates and with runs of vectors.
#define GPU_RUN_BITS RESIDENT_RUN_BITS
#include "cuda/resident_lean.cuh"

DEFINE_LEAN_KERNELS(kernel_resident_setup_plain, kernel_resident_iteration_plain)
