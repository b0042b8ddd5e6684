// Combines values over the threads of an elimination's block that have the same sample. Those are evenly spaced.
#pragma once
#include "cuda/gpu.h"
#include "cuda/team.cuh"

enum { TREE_THREADS = BUNDLE_SLOTS * SLOT_THREADS };

// In the order of their ranks. The result is valid in rank 0.
template <typename T, typename Combine> INLINE T team_fold(const Tile *t, T x, Combine combine) {
    __shared__ T of_thread[TREE_THREADS];
    const unsigned apart = TREE_THREADS / t->team.size;
    __syncthreads();
    of_thread[threadIdx.x] = x;
    __syncthreads();
    for (int rank = 1; t->team.rank == 0 && rank < t->team.size; rank++)
        x = combine(x, of_thread[threadIdx.x + rank * apart]);
    return x;
}
