// What trajectories/segment.h asks for, on a warp: each thread holds one lane's value.
#pragma once
#include <curand_kernel.h>

#include "base/stage.h"
#include "cuda/vectors.cuh"

enum { TRAJECTORY_LANES = WARP };
using Floats = float;
using Bits = int;
using Truths = bool;

INLINE Bits lane_numbers() { return (int)(threadIdx.x % WARP); }
INLINE bool is_first_lane() { return lane_numbers() == 0; }
INLINE Floats load_floats(const float *x) { return x[lane_numbers()]; }
INLINE Floats all_floats(float x) { return x; }
INLINE Bits all_bits(int x) { return x; }
INLINE Bits bits_of_lanes(uint64_t bits, int depth) {
    return (int)(bits >> lane_numbers() * depth) & ((1 << depth) - 1);
}

INLINE Floats where(Truths truth, Floats yes, Floats no) { return truth ? yes : no; }
INLINE Bits bits_where(Truths truth, Bits yes, Bits no) { return truth ? yes : no; }
INLINE Floats clamped(Floats x, float low, float high) { return fminf(fmaxf(x, low), high); }
INLINE Floats exp2_of(Floats x) { return exp2f(x); }
INLINE Floats negated_where(Bits bits, int bit, Floats x) { return bits >> bit & 1 ? -x : x; }
INLINE Floats turned(Floats x, int turn) { return __shfl_xor_sync(~0U, x, turn); }
INLINE float first_float(Floats x) { return x; } // it is asked only of a sum that all lanes have alike

// That of the last lane where it is true, which it is in the first.
INLINE int last_bits(Truths truth, Bits x) {
    return __shfl_sync(~0U, x, WARP - 1 - __clz((int)(__ballot_sync(~0U, truth) | 1)));
}

INLINE void draw_words(uint32_t word[4], uint64_t key, uint64_t sequence, uint32_t block) {
    const uint4 drawn = curand_Philox4x32_10(uint4{block, 0, (uint32_t)sequence, (uint32_t)(sequence >> 32)},
                                             uint2{(uint32_t)key, (uint32_t)(key >> 32)});
    word[0] = drawn.x, word[1] = drawn.y, word[2] = drawn.z, word[3] = drawn.w;
}
