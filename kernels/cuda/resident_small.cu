// The resident kernels of the lean scheme, for plain rates and small samples. Many blocks share a multiprocessor, each
// at its own place in the code, so they have no runs of vectors, which would double their length.
#define HAS_PLAIN_RATES true
#define HAS_FEW_NODES true // no more than a warp takes
#define MOST_ITEM_BITS 6
#include "cuda/resident_lean.cuh"

static_assert(MOST_SMALL_STATES == 2 * S_LANES * SPIN_BLOCK << MOST_ITEM_BITS,
              "the sums by spin must reach every spin");
static_assert(+MOST_NODES_OF_A_WARP <= +MOST_WARP_SUMS, "each warp sums every basin");

DEFINE_LEAN_KERNELS(kernel_resident_setup_small, kernel_resident_iteration_small)
