// What a pass body sees of a GPU, whichever driver runs it. A team is a block, a warp or a single thread.
// The driver's own header first defines `Team`, with the fields used here.
#pragma once
#include <cub/warp/warp_reduce.cuh>
#include <curand_philox4x32_x.h>

#include "base/tile.h"
#include "cuda/shapes.h"

#define SAMPLES_IN_LANES 0 // each thread of a group has its own sample
enum { RUN = 1, HALVES_HELD = 1, AHEAD = 0, BUFFER_GAP = 0, DOUBLING_BITS = D_LANE_BITS + 2 };
#define SLOTS_IN_LANES 0 // see lean/couplings.h
#ifndef GPU_RUN_BITS     // base/lean.h says what they are for
#define GPU_RUN_BITS 0
#endif
enum { LEAN_RUN_BITS = GPU_RUN_BITS, LEAN_RUN_SHIFT = LEAN_RUN_BITS > 0 ? GPU_RUN_SHIFT : 0 };
#ifndef HAS_PLAIN_RATES
#define HAS_PLAIN_RATES (LEAN_RUN_BITS > 0)
#endif
#ifndef HAS_FEW_NODES
#define HAS_FEW_NODES false
#endif
constexpr unsigned WHOLE_WARP = ~0U;

INLINE int team_rank(const Tile *t) { return t->team.rank; }
INLINE int team_size(const Tile *t) { return t->team.size; }
// The compiler would otherwise keep the address of each array in registers, from before a loop to its last use there.
INLINE void forget_addresses(Tile *t) {
#if defined(__CUDA_ARCH__) && !defined(HAS_ADDRESS_TABLE)
    asm volatile("" : "+l"(t->slab), "+l"(t->sample));
#else
    (void)t;
#endif
}

INLINE void keep_in_memory(const void *) {}
INLINE void prefetch(const void *) {}
INLINE int take_ticket(int *counter) { return atomicAdd(counter, 1); }
INLINE void keep_greatest(uint64_t *greatest, uint64_t x) {
    atomicMax((unsigned long long *)greatest, (unsigned long long)x);
}

INLINE void team_sync(const Tile *t) {
    if (t->team.size > WARP)
        __syncthreads();
    else if (t->team.size > 1)
        __syncwarp();
}

// These give their result to the warp's first thread. Whole warps use shuffles, and no storage.
template <typename T> INLINE T warp_sum(const Tile *t, T x) {
    typename cub::WarpReduce<T>::TempStorage storage;
    return t->team.size == 1 ? x : cub::WarpReduce<T>(storage).Sum(x);
}

// Ways to combine. The toolkit's own have other names in each version.
struct Plus {
    template <typename T> __device__ T operator()(T x, T y) const { return x + y; }
};

struct Larger {
    __device__ double operator()(double x, double y) const { return x > y ? x : y; }
};

INLINE double warp_greatest(const Tile *t, double x) {
    cub::WarpReduce<double>::TempStorage storage;
    return t->team.size == 1 ? x : cub::WarpReduce<double>(storage).Reduce(x, Larger());
}

// The sums of `count` values, of which lane i gets sum i. At each step a lane hands half of its values to a neighbour,
// so six take 8 additions and not 30.
template <typename T> INLINE T warp_sum_each(const Tile *t, T *x, int count) {
    const int rank = t->team.rank;
    EACH_UNROLLED(step, 5) {
        const int turn = 1 << step, left = (count + turn - 1) / turn;
        EACH_UNROLLED(i, WARP / 2) {
            if (2 * i >= left) break;
            const T even = x[2 * i], odd = x[2 * i + 1 < left ? 2 * i + 1 : 2 * i];
            x[i] = (rank & turn ? odd : even) + __shfl_xor_sync(WHOLE_WARP, rank & turn ? even : odd, turn);
        }
    }
    return x[0];
}

// Over the first warp of a block, or all of it. Every thread adds in the same order, and so gets the same bytes.
template <typename T> ONE_COPY T sum_over_threads(T x, int threads) {
    __shared__ T of_warp[THREADS_IN_FLOATS / WARP];
    EACH_UNROLLED(step, 5) x += __shfl_xor_sync(WHOLE_WARP, x, 1 << step);
    if (HAS_FEW_NODES || threads == WARP) return x;
    if (threadIdx.x % WARP == 0) of_warp[threadIdx.x / WARP] = x;
    __syncthreads();
    x = 0;
    EACH_OF_FEW(warp, threads / WARP) x += of_warp[warp];
    __syncthreads();
    return x;
}

template <typename T> INLINE T sum_for_all(const Tile *t, T x) { return sum_over_threads(x, t->team.size); }

// From the neighbouring thread. The team's first `threads` take part.
INLINE svec other_half(const svec *x, int, Index threads) {
    const unsigned mask = threads >= WARP ? WHOLE_WARP : (1U << threads) - 1;
    RETURN_LANES(svec, __shfl_xor_sync(mask, x[0][l], 1));
}

INLINE void random_words(uint32_t word[4], Index place, int draw) {
    const uint4 block = curand_Philox4x32_10(uint4{place, 3, (uint32_t)draw, 0}, uint2{0, 0});
    word[0] = block.x, word[1] = block.y, word[2] = block.z, word[3] = block.w;
}

template <typename T> INLINE void add_to_bin(Tile *t, int bin, int, T value) {
    if (t->team.measuring)
        t->team.bins.measure(bin, value);
    else
        t->team.bins.add(bin, value);
}

// A GPU masks lanes for free, so nothing needs to wait.
struct Pending {};
INLINE void begin_pending(Pending *) {}
INLINE void flush_pending(Tile *, Pending *, bool) {}

INLINE void add_to_bins_where(Tile *t, Pending *, ivec mask, ivec bin, svec value) {
    EACH_LANE(l, S_LANES)
        if (mask[l]) add_to_bin(t, (int)bin[l], l, value[l]);
}
