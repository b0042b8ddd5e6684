// The CPU's vector types, and the operations for which an instruction beats the lane-by-lane form.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/real.h"

#define UNROLL _Pragma("GCC unroll 32")
#define KEEP_ROLLED
#define UNROLL_ON_A_GPU
#define ROLL_ON_A_CPU _Pragma("GCC unroll 1")

typedef Step svec __attribute__((vector_size(VECTOR_BYTES)));
typedef double dvec __attribute__((vector_size(VECTOR_BYTES)));
typedef StepBits ivec __attribute__((vector_size(VECTOR_BYTES)));
typedef int64_t lvec __attribute__((vector_size(VECTOR_BYTES)));

// The compiler would otherwise address each vector of a run by base and index, which takes Intel's cores a second
// operation.
INLINE const svec *run_at(const svec *array, size_t index) {
    array += index;
    __asm__("" : "+r"(array));
    return array;
}

#if VECTOR_BYTES > 16
#include "cpu/x86.h"
#endif

#ifndef __clang__
#define i_turn(x, turn) __builtin_shuffle(x, i_lane() ^ (turn))
#define d_turn(x, turn) __builtin_shuffle(x, l_lane() ^ (turn))
#endif

#include "base/lanes.h"

// Lane l of the vector whose index is in lane l of `row`.
INLINE dvec d_gather(const double *rows, dvec row) { RETURN_LANES(dvec, rows[(int64_t)row[l] * D_LANES + l]); }

#ifndef store_where
// Stores the lanes of the mask side by side, and returns how many they are. It may write a whole vector.
INLINE int store_where(ivec mask, ivec key, svec value, StepBits *keys, Step *values) {
    int count = 0;
    EACH_LANE(l, S_LANES) {
        keys[count] = key[l];
        values[count] = value[l];
        count -= (int)mask[l];
    }
    return count;
}
#endif
