// The GPU's trajectories. A warp takes one segment after another, so trajectories of any length never make its threads
// diverge.
#include <algorithm>

#include "cuda/gpu.h"
#include "cuda/trajectory_lanes.cuh"
#include "trajectories/segment.h"

enum { TRAJECTORY_WARPS = 8, TRAJECTORY_THREADS = TRAJECTORY_WARPS * WARP, TRAJECTORY_BLOCKS_A_PROCESSOR = 3 };

extern "C" __global__ void __launch_bounds__(TRAJECTORY_THREADS, TRAJECTORY_BLOCKS_A_PROCESSOR)
    kernel_run_segments(const __grid_constant__ SegmentBatch job, int *taken) {
    __shared__ float table[TABLE_SIZE];
    for (int k = (int)threadIdx.x; k < TABLE_SIZE; k += TRAJECTORY_THREADS)
        table[k] = table_entry(job.tables, k, MOST_DEPTH);
    __syncthreads();
    const Bits everywhere = bits_of_lanes(all_flips(job.spins), MOST_DEPTH);
    for (;;) {
        const int next = __shfl_sync(~0U, is_first_lane() ? atomicAdd(taken, 1) : 0, 0);
        if (next >= job.segments) return;
        LiveSegment w = {};
        w.segment = job.segment[next];
        stand_at(&w, &job, table, &job.start[w.segment.start], MOST_DEPTH);
        Choice choice;
        do {
            take_steps(&w, &choice, 1, &job, table, everywhere, MOST_DEPTH);
        } while (!has_arrived(&w, &choice, &job, &job.arrival[next]));
    }
}

void launch_segments(Gpu *gpu, const SegmentBatch *job) {
    const int blocks = std::min((job->segments + TRAJECTORY_WARPS - 1) / TRAJECTORY_WARPS,
                                gpu->backend.traits.processors * TRAJECTORY_BLOCKS_A_PROCESSOR);
    clear(gpu, &gpu->counters->taken, sizeof gpu->counters->taken);
    start_kernel(gpu, "trajectories", {(size_t)blocks, TRAJECTORY_THREADS}, kernel_run_segments, *job,
                 &gpu->counters->taken);
}
