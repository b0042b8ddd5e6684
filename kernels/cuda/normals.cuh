// The host's own stream of normals, which docs/results.md defines, from cuRAND.
#pragma once
#include <curand_kernel.h>

#include "base/inline.h"

// Normals 2 pair and 2 pair + 1. `stream` is the second word of Philox's counter.
INLINE double2 draw_normal_pair(uint64_t seed, uint64_t sample, uint32_t stream, uint32_t pair) {
    curandStatePhilox4_32_10_t state;
    curand_init(seed, sample, 4 * ((uint64_t)stream << 32 | pair), &state);
    return curand_normal2_double(&state);
}
