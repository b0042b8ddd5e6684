// The GPU's walks. A warp takes one stretch after another, so walks of any length never make its threads diverge.
#include <algorithm>

#include "cuda/gpu.h"
#include "cuda/walk_lanes.cuh"
#include "walking/walker.h"

enum { WALK_WARPS = 8, WALK_THREADS = WALK_WARPS * WARP, WALK_BLOCKS_A_PROCESSOR = 3 };

extern "C" __global__ void __launch_bounds__(WALK_THREADS, WALK_BLOCKS_A_PROCESSOR)
    kernel_walk(const __grid_constant__ Walking job, int *taken) {
    __shared__ float table[TABLE_SIZE];
    for (int k = (int)threadIdx.x; k < TABLE_SIZE; k += WALK_THREADS)
        table[k] = table_entry(job.terrain, k, MOST_DEPTH);
    __syncthreads();
    const Bits everywhere = bits_of_lanes(all_flips(job.spins), MOST_DEPTH);
    for (;;) {
        const int next = __shfl_sync(~0U, is_first_lane() ? atomicAdd(taken, 1) : 0, 0);
        if (next >= job.stretches) return;
        Walker w = {};
        w.stretch = job.stretch[next];
        stand_at(&w, &job, table, &job.outset[w.stretch.outset], MOST_DEPTH);
        Choice choice;
        do {
            take_steps(&w, &choice, 1, &job, table, everywhere, MOST_DEPTH);
        } while (!has_arrived(&w, &choice, &job, &job.arrival[next]));
    }
}

void launch_walks(Gpu *gpu, const Walking *job) {
    const int blocks = std::min((job->stretches + WALK_WARPS - 1) / WALK_WARPS,
                                gpu->backend.traits.processors * WALK_BLOCKS_A_PROCESSOR);
    clear(gpu, &gpu->counters->taken, sizeof gpu->counters->taken);
    start_kernel(gpu, "walks", {(size_t)blocks, WALK_THREADS}, kernel_walk, *job, &gpu->counters->taken);
}
