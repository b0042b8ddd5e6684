// Lets the host compiler build the product's .cu files unchanged: included before each of them.
// The emulator tests the kernels' logic and their launch code. It says nothing of their speed.
#pragma once
#include <cstring>
#include <cuda_runtime.h>
#include <dlfcn.h>
#include <math.h> // NOLINT: with the overloads for floats, as nvcc has them

#include "emulator.h"

// NOLINTBEGIN(bugprone-reserved-identifier): these names are CUDA's
#undef __shared__
#undef __launch_bounds__
#undef __grid_constant__
#undef __forceinline__
#define __shared__ thread_local // a block runs on one host thread, and `extern` still works
#define __launch_bounds__(...)
#define __grid_constant__
#define __builtin_assume(fact) ((fact) ? (void)0 : emulator::die("a kernel assumed what is not so"))
#define __forceinline__ inline
#define INLINE static inline
#define UNROLL
#define KEEP_ROLLED
#define QUALIFIERS static inline // cuRAND's device functions, on the host

inline void __syncthreads() { emulator::meet_block(); }
inline int __syncthreads_or(int vote) { return emulator::vote_in_block(vote != 0); }
inline void __syncwarp(unsigned lanes = ~0U) { emulator::meet_warp(lanes); }
inline void __threadfence() {
    if (emulator::note_fence) emulator::note_fence();
}
inline int __float_as_int(float x) { return __builtin_bit_cast(int, x); }
inline float __int_as_float(int x) { return __builtin_bit_cast(float, x); }
inline long long __double_as_longlong(double x) { return __builtin_bit_cast(long long, x); }

template <typename T> T __shfl_sync(unsigned lanes, T value, int from, int = 32) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof value);
    bits = emulator::exchange_in_warp(lanes, bits, from);
    memcpy(&value, &bits, sizeof value);
    return value;
}

template <typename T> T __shfl_xor_sync(unsigned lanes, T value, int turn) {
    return __shfl_sync(lanes, value, static_cast<int>(threadIdx.x % 32) ^ turn);
}

inline bool __any_sync(unsigned lanes, bool vote) {
    for (int turn = 1; turn < 32; turn *= 2) vote |= __shfl_xor_sync(lanes, vote, turn);
    return vote;
}
inline int __popc(unsigned x) { return __builtin_popcount(x); }

// Fibers never run at once, so plain operations are atomic.
template <typename T, typename Change>
__attribute__((no_sanitize_thread)) T change_atomically(T *target, Change change) {
    if (emulator::note_access) emulator::note_access(target, sizeof *target, emulator::ATOMIC);
    const T old = *target;
    *target = change(old);
    return old;
}

template <typename T> T atomicAdd(T *target, T value) {
    return change_atomically(target, [value](T old) { return old + value; });
}

template <typename T> T atomicMax(T *target, T value) {
    return change_atomically(target, [value](T old) { return value > old ? value : old; });
}

template <typename... Parameters, typename... Arguments>
cudaError_t launch_emulated(const cudaLaunchConfig_t *config, void (*kernel)(Parameters...), Arguments... arguments) {
    static_assert((sizeof(Parameters) + ... + 0) <= 4096, "a kernel's parameters may take 4 KiB");
    return emulator::launch(*config, reinterpret_cast<void *>(kernel), [=] { kernel(arguments...); });
}
#define cudaLaunchKernelEx launch_emulated

#define dlopen(name, flags) emulator::open_library(name)
// NOLINTEND(bugprone-reserved-identifier)
