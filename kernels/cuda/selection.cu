// Lists the selected samples, so that later launches have no blocks for the finished ones.
#include <cub/warp/warp_scan.cuh>

#include "cuda/gpu.h"

extern "C" __global__ void __launch_bounds__(WARP)
    kernel_select(const __grid_constant__ Batch batch, int *selected, int *next_selected) {
    __shared__ cub::WarpScan<int>::TempStorage storage;
    __shared__ int first;
    const int index = (int)(blockIdx.x * WARP + threadIdx.x),
              wanted = index < batch.count && is_selected(&batch, index);
    int place, total;
    cub::WarpScan<int>(storage).ExclusiveSum(wanted, place, total);
    if (threadIdx.x == 0) first = atomicAdd(selected, total);
    if (index == 0) *next_selected = 0;
    __syncthreads();
    if (wanted) batch.active[first + place] = index;
}

// Two counters take turns, so that each selection clears that of the next.
const int *launch_selection(Gpu *gpu, const Batch *batch) {
    const Grid grid = {(size_t)(batch->count + WARP - 1) / WARP, WARP};
    int *selected = &gpu->counters->selected[gpu->selections++ % 2],
        *next = &gpu->counters->selected[gpu->selections % 2];
    start_kernel(gpu, "select", grid, kernel_select, *batch, selected, next);
    return selected;
}
