// Lets the host compiler build the product's .cu files unchanged: included before each of them.
// The emulator tests the kernels' logic and their launch code. It says nothing of their speed.
#pragma once
#include <cmath>
#include <cuda_runtime.h>
#include <dlfcn.h>

#include "emulator.h"

// NOLINTBEGIN(bugprone-reserved-identifier): these names are CUDA's
#undef __shared__
#undef __launch_bounds__
#undef __grid_constant__
#undef __forceinline__
#define __shared__ thread_local // a block runs on one host thread, and `extern` still works
#define __launch_bounds__(...)
#define __grid_constant__
#define __forceinline__ inline
#define INLINE static inline
#define UNROLL
#define QUALIFIERS static inline // cuRAND's device functions, on the host

inline void __syncthreads() { emulator::meet_block(); }
inline void __syncwarp(unsigned = ~0U) { emulator::meet_warp(); }

// Fibers never run at once, so plain operations are atomic.
template <typename T> T atomicAdd(T *target, T value) {
    const T old = *target;
    *target += value;
    return old;
}

template <typename T> T atomicMax(T *target, T value) {
    const T old = *target;
    *target = value > old ? value : old;
    return old;
}

template <typename... Parameters, typename... Arguments>
cudaError_t launch_emulated(const cudaLaunchConfig_t *config, void (*kernel)(Parameters...), Arguments... arguments) {
    static_assert((sizeof(Parameters) + ... + 0) <= 4096, "a kernel's parameters may take 4 KiB");
    return emulator::launch(*config, reinterpret_cast<void *>(kernel), [=] { kernel(arguments...); });
}
#define cudaLaunchKernelEx launch_emulated

// The stand-in for cuSPARSE is part of the program.
#define dlopen(name, flags) dlopen(nullptr, flags)

// CUB's headers name these. They are never defined, so using one is a link error.
unsigned __vmins2(unsigned, unsigned), __vminu2(unsigned, unsigned), __vmaxs2(unsigned, unsigned),
    __vmaxu2(unsigned, unsigned);
unsigned __brev(unsigned), __ballot_sync(unsigned, int);
int __clz(int);
unsigned __shfl_sync(unsigned, unsigned, int, int);
// NOLINTEND(bugprone-reserved-identifier)
