// The team of a kernel that runs one pass over a batch: a block has a tile, and adds its sums as one part.
#pragma once
#include "cuda/exact_sums.cuh"
#include "cuda/vectors.cuh"

#ifndef BATCH_BINS
#define BATCH_BINS ExactSums
#endif
#define KEEPS_NEIGHBOURS 1 // of a tile, in its buffer

struct Team {
    int rank, size;
    svec *buffer;
    BATCH_BINS bins;
    bool measuring;
};

#include "cuda/team.cuh"

enum { MOST_THREADS = 256, MASKED_SUMS = 16, MOST_MASKED_BASINS = MASKED_SUMS };

// The result is valid in thread 0. CUB's BlockReduce fixes the block's size when it is compiled, so its
// WarpReduce serves each warp, and the warps combine in order.
template <typename T, typename Combine> INLINE T combine_warps(const Tile *t, T x, Combine combine) {
    __shared__ T of_warp[MOST_THREADS / WARP];
    const int rank = t->team.rank, warps = t->team.size / WARP;
    if (warps <= 1) return x;
    __syncthreads();
    if (rank % WARP == 0) of_warp[rank / WARP] = x;
    __syncthreads();
    for (int warp = 1; rank == 0 && warp < warps; warp++) x = combine(x, of_warp[warp]);
    return x;
}

template <typename T> INLINE T team_sum(const Tile *t, T x) { return combine_warps(t, warp_sum(t, x), Plus()); }
INLINE double team_greatest(const Tile *t, double x) { return combine_warps(t, warp_greatest(t, x), Larger()); }

// As warp_sum_each, for the block.
template <typename T> INLINE T sum_each(const Tile *t, T *x, int count) {
    __shared__ T of_thread[MOST_THREADS];
    const int rank = t->team.rank;
    x[0] = warp_sum_each(t, x, count);
    if (t->team.size == WARP) return x[0];
    __syncthreads();
    of_thread[rank] = x[0];
    __syncthreads();
    for (int other = rank + WARP; rank < count && other < t->team.size; other += WARP) x[0] += of_thread[other];
    return x[0];
}
#define team_sum_each sum_each

INLINE void add_to_bins_together(Tile *t, int first, int stride, Step *share, int count, int used) {
    const Step sum = warp_sum_each(t, share, count);
    const int lane = t->team.rank % WARP;
    if (lane < used) add_to_bin(t, first + lane * stride, 0, sum);
}
