// A thread's vectors: 16 bytes, so that each load and store is one full-width instruction.
#pragma once
#include <cstdint>
#include <type_traits>

#include "base/real.h"
#include "cuda/address.cuh"

#ifndef UNROLL
#define UNROLL _Pragma("unroll")
#define KEEP_ROLLED _Pragma("unroll 1") // for loops of a few turns, which unrolling would only burden
#endif
#ifdef __CUDACC__
#define UNROLL_ON_A_GPU _Pragma("unroll 2")
#define UNROLL_FOR_LATENCY _Pragma("unroll 8")
// The lean resident kernels must be short, and the lean correction needs its registers for the sums by basin.
#define UNROLL_FOR_NODES _Pragma("unroll (sizeof(Real) == 4 ? 1 : sizeof(Step) == 4 ? 2 : 16)")
#else
#define UNROLL_FOR_NODES
#define UNROLL_FOR_LATENCY
#define UNROLL_ON_A_GPU
#endif
#define ROLL_ON_A_CPU UNROLL
#define ONE_COPY static __device__ __attribute__((noinline)) // for all its callers, to keep a kernel short
#define VECTOR_BYTES 16
#define INDEX_TYPE uint32_t

template <typename T, int N = VECTOR_BYTES / sizeof(T)> struct alignas(N * sizeof(T)) Pack {
    using Lane = T;
    static constexpr int LANES = N;
    T lane[LANES];
    __device__ __forceinline__ T &operator[](int l) { return lane[l]; }
    __device__ __forceinline__ const T &operator[](int l) const { return lane[l]; }
};

using svec = Pack<Step>;
using dvec = Pack<double>;
using hvec = Pack<float, dvec::LANES>;
using ivec = Pack<StepBits>;
using lvec = Pack<int64_t>;
template <typename T> using Mask = std::conditional_t<sizeof(T) == 4, Pack<int32_t>, lvec>;

// The operators of GCC's vector extension, which the pass bodies are written in.
#define LANEWISE(Result, op, parameters, value)                                                                        \
    template <typename T, int N, typename Same = Pack<T, N>> INLINE Result operator op parameters {                    \
        Result result;                                                                                                 \
        UNROLL                                                                                                         \
        for (int l = 0; l < N; l++) result[l] = value;                                                                 \
        return result;                                                                                                 \
    }
#define BINARY(Result, op, sign)                                                                                       \
    LANEWISE(Result, op, (Pack<T, N> x, Pack<T, N> y), sign(x[l] op y[l]))                                             \
    LANEWISE(Result, op, (Pack<T, N> x, typename Pack<T, N>::Lane y), sign(x[l] op y))                                 \
    LANEWISE(Result, op, (typename Pack<T, N>::Lane x, Pack<T, N> y), sign(x op y[l]))
#define ARITHMETIC(op)                                                                                                 \
    BINARY(Same, op, +)                                                                                                \
    template <typename T, typename Other> INLINE void operator op##=(Pack<T> &x, Other y) { x = x op y; }
#define COMPARISON(op) BINARY(Mask<T>, op, -(int))

// clang-format off
ARITHMETIC(+) ARITHMETIC(-) ARITHMETIC(*) ARITHMETIC(/)
ARITHMETIC(&) ARITHMETIC(|) ARITHMETIC(^) ARITHMETIC(<<) ARITHMETIC(>>)
COMPARISON(<) COMPARISON(>) COMPARISON(==) COMPARISON(!=)
LANEWISE(Same, -, (Pack<T, N> x), -x[l])
LANEWISE(Same, ~, (Pack<T, N> x), ~x[l]);
// clang-format on

// Doubles that are not negative compare as their bits do, which a workstation's GPU does far faster.
INLINE bool exceeds(double x, double y) { return __double_as_longlong(x) > __double_as_longlong(y); }
INLINE bool exceeds(float x, float y) { return x > y; }
INLINE double lighter(double x, double y) { return exceeds(x, y) ? y : x; }
INLINE dvec lighter_of(dvec x, dvec y) { return {{lighter(x[0], y[0]), lighter(x[1], y[1])}}; }
#define d_lighter lighter_of

#ifdef STEP_IS_DOUBLE
#define s_min d_min
#define s_max d_max
#else
INLINE svec least_of(svec x, svec y) {
    return {{fminf(x[0], y[0]), fminf(x[1], y[1]), fminf(x[2], y[2]), fminf(x[3], y[3])}};
}
INLINE svec most_of(svec x, svec y) {
    return {{fmaxf(x[0], y[0]), fmaxf(x[1], y[1]), fmaxf(x[2], y[2]), fmaxf(x[3], y[3])}};
}
#define s_min least_of
#define s_max most_of

// One instruction each, as denormals are flushed.
INLINE svec powers_of_two(svec x) { return {{exp2f(x[0]), exp2f(x[1]), exp2f(x[2]), exp2f(x[3])}}; }
#define s_exp2 powers_of_two

// One instruction, which saturates at 1.
INLINE svec saturated_product(svec x, svec y) {
    UNROLL
    for (int l = 0; l < svec::LANES; l++) {
#ifdef __CUDA_ARCH__
        asm("mul.ftz.sat.f32 %0, %0, %1;" : "+f"(x[l]) : "f"(y[l]));
#else
        x[l] = fminf(x[l] * y[l], 1);
#endif
    }
    return x;
}
#define s_capped_product saturated_product
#endif

// A choice for each lane, where a CPU would mask bits.
template <typename T> INLINE Pack<T> choose(Pack<T> mask, Pack<T> yes, Pack<T> no) {
    UNROLL
    for (int l = 0; l < Pack<T>::LANES; l++) no[l] = mask[l] ? yes[l] : no[l];
    return no;
}
#define i_select choose
#define l_select choose

// A lane index that is not a constant would send the vector to local memory.
INLINE dvec swapped_if(dvec x, int turn) { return {{turn ? x[1] : x[0], turn ? x[0] : x[1]}}; }
#define d_turn swapped_if

#ifndef STEP_IS_DOUBLE
// One load, where the labels' own alignment would allow only four.
INLINE ivec labels_at(const uint16_t *label) {
    struct alignas(8) Words {
        uint32_t low, high;
    };
    const Words words = *reinterpret_cast<const Words *>(label);
    return {{(int)(words.low & 0xFFFF), (int)(words.low >> 16), (int)(words.high & 0xFFFF), (int)(words.high >> 16)}};
}
#define i_labels labels_at
#endif

#define entry_at(array, index) (*address_of(array, index))
#define run_at address_of

// One number, where a vector would take four registers.
template <typename T> struct LaneSum { T total; };
using StepSum = LaneSum<Step>;
using DoubleSum = LaneSum<double>;
INLINE StepSum no_step_sum() { return {0}; }
INLINE DoubleSum no_double_sum() { return {0}; }
INLINE StepSum operator*(StepSum sum, Step factor) { return {sum.total * factor}; }
INLINE void operator+=(StepSum &sum, StepSum more) { sum.total += more.total; }
template <typename T> INLINE void operator+=(LaneSum<T> &sum, Pack<T> x) {
    UNROLL
    for (int l = 0; l < Pack<T>::LANES; l++) sum.total += x[l];
}
INLINE StepSum add_if(StepSum sum, bool condition, svec x) {
    StepSum whole = no_step_sum();
    whole += x;
    return {condition ? sum.total + whole.total : sum.total};
}
#define step_sum_total(sum) (sum).total
#define double_sum_total(sum) (sum).total

// A predicated sum, where nvcc would add and then choose.
INLINE void add_if_equal(Step &sum, Step x, int key, int wanted) {
#if defined(__CUDA_ARCH__) && !defined(STEP_IS_DOUBLE)
    asm("{ .reg .pred equal; setp.eq.s32 equal, %2, %3; @equal add.f32 %0, %0, %1; }"
        : "+f"(sum)
        : "f"(x), "r"(key), "r"(wanted));
#else
    if (key == wanted) sum += x;
#endif
}

INLINE StepSum add_lanes_where(StepSum sum, ivec key, int wanted, svec x) {
    UNROLL
    for (int l = 0; l < svec::LANES; l++) add_if_equal(sum.total, x[l], (int)key[l], wanted);
    return sum;
}
#define s_add_where add_lanes_where

#include "base/lanes.h"
