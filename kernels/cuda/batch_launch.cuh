// What the batch driver's kernels share: how a block finds its sample, and how it totals the sample's partial sums.
#pragma once
#include "cuda/batch_team.cuh"
#include "cuda/gpu.h"

#include "cuda/bodies.cuh"

extern __shared__ Pack<float> dynamic_shared[];

// The passes, and how the launch covers the batch.
struct Launch {
    Run run;
    bool solo;                                         // a thread for each sample
    int tiles;                                         // otherwise, blocks for each sample
    int first_step, last_step, shared_bins, limb_bits; // of a sum into bins
};

// About 16 states a thread, or 128 bytes of steps for each colour where there are many tiles: a block's start and its
// sums cost as much as 16 do. The size sets the order of sums, so it depends on the problem alone.
static inline int tile_threads(const Stage &stage) {
    const size_t states_a_thread = is_red_black(&stage) && stage.tiles > 1 ? 256 / step_bytes(&stage) : 16;
    int threads = WARP;
    while (threads < MOST_THREADS && threads * states_a_thread < stage.space.states / stage.tiles) threads *= 2;
    return threads;
}

// Returns false, for the whole team, where there is nothing to do.
INLINE bool find_tile(const Stage *stage, const Launch &launch, bool solo, Tile *t) {
    const Batch *batch = &launch.run.batch;
    const unsigned slot = solo ? blockIdx.x * blockDim.x + threadIdx.x : blockIdx.x / launch.tiles;
    if (slot >= (unsigned)batch->active_count) return false;
    const int index = batch->active[slot];
    *t = tile_of(stage, batch, index, index);
    t->tile = solo ? 0 : (int)(blockIdx.x - slot * launch.tiles);
    t->team.rank = solo ? 0 : (int)threadIdx.x;
    t->team.size = solo ? 1 : (int)blockDim.x;
    t->team.buffer = reinterpret_cast<svec *>(dynamic_shared);
    if (!solo) __builtin_assume(t->team.size >= WARP);
    return is_selected(batch, index);
}

// Whether the sample's other blocks have all been here. This one then sees what they wrote.
INLINE bool is_last_block(const Launch &launch, const Tile *t) {
    const Stage *stage = &launch.run.stage;
    __syncthreads();
    bool is_last = false;
    if (team_rank(t) == 0) {
        __threadfence();
        is_last = take_ticket(ARRAY(int, finished_tiles)) == launch.tiles - 1;
        __threadfence();
        if (is_last) *ARRAY(int, finished_tiles) = 0;
    }
    return __syncthreads_or(is_last);
}

// Puts the total and the greatest of each slot after the tiles' own. A warp takes a slot.
INLINE void total_tiles(const Stage *stage, Tile *t) {
    const int lane = team_rank(t) % WARP;
    for (int slot = team_rank(t) / WARP; slot < stage->sums_per_part; slot += team_size(t) / WARP) {
        double sum = 0, greatest = -INFINITY;
        for (int tile = lane; tile < stage->tiles; tile += WARP) {
            sum += partial_sums(stage, t, tile)[slot].exact;
            greatest = larger(greatest, partial_sums(stage, t, tile)[slot].exact);
        }
        sum = warp_sum(t, sum);
        greatest = warp_greatest(t, greatest);
        if (lane > 0) continue;
        partial_sums(stage, t, stage->tiles)[slot].exact = sum;
        partial_sums(stage, t, stage->tiles + 1)[slot].exact = greatest;
    }
    t->totalled = true;
    __syncthreads();
}

// A pass of a sample's scalars, or of its elimination, on the block's first threads.
template <Pass pass> INLINE void run_on_first(const Stage *stage, Tile t, Call call) {
    t.team.size = Body<pass>::KIND == KIND_GROUP ? WARP : 1;
    if (team_rank(&t) >= team_size(&t)) return;
    if (team_size(&t) == 1) t.team.rank = 0;
    t.tile = 0;
    Body<pass>::run(stage, &t, call);
}
