// The address of an array's entry, for loops in which that is much of the work.
#pragma once
#include <cstdint>

// One wide multiply-add, where nvcc would leave a product and a 64-bit sum for the assembler to join.
template <typename T> static __device__ __forceinline__ T *address_of(T *array, uint32_t index) {
#ifdef __CUDA_ARCH__
    T *address;
    asm("mad.wide.u32 %0, %1, %3, %2;" : "=l"(address) : "r"(index), "l"(array), "n"(sizeof(T)));
    return address;
#else
    return array + index;
#endif
}
