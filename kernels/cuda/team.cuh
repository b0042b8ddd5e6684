// What a pass body sees of a GPU: a team, which is a block or a single thread.
#pragma once
#include <cub/warp/warp_reduce.cuh>
#include <curand_philox4x32_x.h>

#include "base/batch.h"
#include "cuda/exact_sums.cuh"
#include "cuda/vectors.cuh"

#define SAMPLES_IN_LANES 0
enum { WARP = 32, MOST_THREADS = 256, AHEAD = 0, BUFFER_GAP = 0 };

struct Team {
    int rank, size;
    fvec *buffer;
    ExactSums bins;
    bool measuring;
};

#include "base/tile.h"

INLINE int team_rank(const Tile *t) { return t->team.rank; }
INLINE int team_size(const Tile *t) { return t->team.size; }
INLINE void prefetch(const void *) {}
INLINE int take_ticket(int *counter) { return atomicAdd(counter, 1); }

INLINE void team_sync(const Tile *t) {
    if (t->team.size > 1) __syncthreads();
}

// The result is valid in thread 0. CUB's BlockReduce fixes the block's size when it is compiled, so its
// WarpReduce serves each warp, and the warps combine in order.
template <typename T, typename Combine> INLINE T team_reduce(const Tile *t, T x, Combine combine) {
    __shared__ typename cub::WarpReduce<T>::TempStorage storage[MOST_THREADS / WARP];
    __shared__ T of_warp[MOST_THREADS / WARP];
    if (t->team.size == 1) return x;
    x = cub::WarpReduce<T>(storage[t->team.rank / WARP]).Reduce(x, combine);
    if (t->team.size == WARP) return x;
    __syncthreads();
    if (t->team.rank % WARP == 0) of_warp[t->team.rank / WARP] = x;
    __syncthreads();
    for (int warp = 1; t->team.rank == 0 && warp < t->team.size / WARP; warp++) x = combine(x, of_warp[warp]);
    return x;
}

struct Plus {
    template <typename T> __device__ T operator()(T x, T y) const { return x + y; }
};

struct Greater {
    __device__ double operator()(double x, double y) const { return x > y ? x : y; }
};

INLINE double team_sum(const Tile *t, double x) { return team_reduce(t, x, Plus()); }
INLINE float team_float_sum(const Tile *t, float x) { return team_reduce(t, x, Plus()); }
INLINE double team_greatest(const Tile *t, double x) { return team_reduce(t, x, Greater()); }

INLINE void random_words(uint32_t word[4], size_t place, int draw) {
    const uint4 block = curand_Philox4x32_10(uint4{(uint32_t)place, 3, (uint32_t)draw, 0}, uint2{0, 0});
    word[0] = block.x, word[1] = block.y, word[2] = block.z, word[3] = block.w;
}

INLINE void add_to_bin(Tile *t, int bin, int, double value) {
    if (t->team.measuring)
        t->team.bins.measure(bin, value);
    else
        t->team.bins.add(bin, value);
}

// A GPU masks lanes for free, so nothing needs to wait.
struct Pending {};
INLINE void begin_pending(Pending *) {}
INLINE void flush_pending(Tile *, Pending *, bool) {}

INLINE void add_to_bins_where(Tile *t, Pending *, ivec mask, ivec bin, fvec value) {
    EACH_LANE(l, F_LANES)
        if (mask[l]) add_to_bin(t, bin[l], l, value[l]);
}
