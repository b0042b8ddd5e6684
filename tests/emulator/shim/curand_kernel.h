// On the host, cuRAND declares two of the built-in variables as constants, for a generator that teq does not use.
#pragma once
#define blockDim unused_block_size
#define threadIdx unused_thread_index
#include_next <curand_kernel.h>
#undef blockDim
#undef threadIdx
