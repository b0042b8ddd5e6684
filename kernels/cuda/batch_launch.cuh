// What the batch driver's kernels share: how a block finds its sample, and how it totals the sample's partial sums.
#pragma once
#include "cuda/batch_team.cuh"
#include "cuda/gpu.h"

#include "cuda/bodies.cuh"

extern __shared__ Pack<float> dynamic_shared[];

// The passes, and how the launch covers the batch.
struct Launch {
    Run run;
    bool solo;   // a thread for each sample's scalars
    bool totals; // a pass of a whole sample has a block first add up the sums of its many tiles
    int tiles;   // otherwise, blocks for each sample
    int first_step, last_step, shared_bins, limb_bits; // of a sum into bins
};

// About 16 states a thread, or more for the schemes on pairs: a block's start and its
// sums cost as much as 16 do. The size sets the order of sums, so it depends on the problem alone.
static inline int tile_threads(const Stage &stage) {
    size_t states_a_thread = works_on_pairs(&stage) && stage.tiles > 1 ? 32 : 16;
    if (is_lean(&stage)) states_a_thread = 16 << stage.lean.run_bits; // two items
    int threads = WARP;
    while (threads < MOST_THREADS && threads * states_a_thread < stage.space.states / stage.tiles) threads *= 2;
    return threads;
}

// Neighbouring blocks take a tile and its mirror image, so that each finds the other's states in L2.
INLINE int beside_mirror(int block, int tiles) { return block % 2 ? tiles - 1 - block / 2 : block / 2; }

// Returns false, for the whole team, where there is nothing to do.
INLINE bool find_tile(const Stage *stage, const Launch &launch, bool solo, Tile *t) {
    const Batch *batch = &launch.run.batch;
    const unsigned slot = solo ? blockIdx.x * blockDim.x + threadIdx.x : blockIdx.x / launch.tiles;
    if (slot >= (unsigned)batch->active_count) return false;
    const int index = batch->active[slot];
    *t = tile_of(stage, batch, index, index);
    t->tile = solo ? 0 : (int)(blockIdx.x - slot * launch.tiles);
    if (is_lean(stage) && launch.tiles == stage->tiles) t->tile = beside_mirror(t->tile, launch.tiles);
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

// Puts the total and the greatest of each slot after the tiles' own. Neighbouring threads read neighbouring slots, and
// the groups of those that the block has room for take the tiles in turn.
INLINE void total_tiles(const Stage *stage, Tile *t) {
    __shared__ double of_thread[MOST_THREADS];
    const int slots = stage->sums_per_part, width = slots < team_size(t) ? slots : team_size(t);
    const int rank = team_rank(t), groups = team_size(t) / width, group = rank / width;
    for (int first = 0; first < slots; first += width) {
        const int slot = first + rank % width;
        double sum = 0, greatest = -INFINITY;
        UNROLL_FOR_LATENCY
        for (int tile = group; group < groups && slot < slots && tile < stage->tiles; tile += groups) {
            const double share = partial_sums(stage, t, tile)[slot].exact;
            sum += share, greatest = larger(greatest, share);
        }
        KEEP_ROLLED
        for (int is_greatest = 0; is_greatest < 2; is_greatest++) {
            double total = of_thread[rank] = is_greatest ? greatest : sum;
            __syncthreads();
            if (group == 0 && slot < slots) {
                for (int other = rank + width; other < groups * width; other += width)
                    total = is_greatest ? larger(total, of_thread[other]) : total + of_thread[other];
                totals(stage, t, is_greatest ? GREATEST_TOTALS : EXACT_TOTALS)[slot].exact = total;
            }
            __syncthreads();
        }
    }
    t->totalled = true;
}

// A pass of a sample's scalars, or of its elimination, on the block's first threads.
template <Pass pass> INLINE void run_on_first(const Stage *stage, Tile t, Call call) {
    t.team.size = threads_for<pass>(t.sample, (int)blockDim.x);
    if (team_rank(&t) >= team_size(&t)) return;
    if (Body<pass>::KIND == KIND_SAMPLE) t.team.rank = 0;
    t.tile = 0;
    Body<pass>::run(stage, &t, call);
}
