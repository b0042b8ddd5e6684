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
typedef float hvec __attribute__((vector_size(VECTOR_BYTES / 2)));
typedef int32_t HalfLanes __attribute__((vector_size(VECTOR_BYTES / 2)));
typedef StepBits ivec __attribute__((vector_size(VECTOR_BYTES)));
typedef int64_t lvec __attribute__((vector_size(VECTOR_BYTES)));

// The compiler would otherwise address each vector of a run by base and index, which takes Intel's cores a second
// operation.
INLINE const void *in_register(const void *address) {
    __asm__("" : "+r"(address));
    return address;
}
#define run_at(array, index) ((__typeof__(*(array)) const *)in_register((array) + (index)))

// Lane by lane, GCC would make a masked broadcast for each.
#define s_splat(x) ((Step)(x) - (svec){0})
#define d_splat(x) ((double)(x) - (dvec){0})

#if VECTOR_BYTES > 16
#include "cpu/x86.h"
#else
// Lane by lane, GCC 12 would take a narrowed value that is widened again for the value itself.
#define d_widen(x) __builtin_convertvector(x, dvec)
#define h_narrow(x) __builtin_convertvector(x, hvec)
#endif

#ifndef __clang__
#define i_turn(x, turn) __builtin_shuffle(x, i_lane() ^ (turn))
#define d_turn(x, turn) __builtin_shuffle(x, l_lane() ^ (turn))
#define h_turn(x, turn) __builtin_shuffle(x, __builtin_convertvector(l_lane(), HalfLanes) ^ (turn))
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

// Lane l takes `yes` where bit l is set.
#ifndef s_select_by_bits
INLINE svec s_select_by_bits(uint64_t bits, svec yes, svec no) {
    return s_select(((i_splat(1) << i_lane()) & (StepBits)bits) != 0, yes, no);
}
INLINE dvec d_select_by_bits(uint64_t bits, dvec yes, dvec no) {
    return d_select(((1 << l_lane()) & (int64_t)bits) != 0, yes, no);
}
#endif

// A broadcast from memory is free, where the compiler would take a lane out of a register that it has just stored.
INLINE void keep_in_memory(void *memory) { __asm__ volatile("" : : "r"(memory) : "memory"); }
