// Launches a resident kernel, with as much shared memory as there is room for.
#include "cuda/exact_sums.cuh"
#include "cuda/gpu.h"
#include "cuda/resident.h"

enum { RESERVED_SHARED_BYTES = 1024 }; // that CUDA takes for each block

// As much of the slab as leaves every block of the launch a place.
static unsigned shared_part(const Gpu *gpu, const Residence &residence, int blocks) {
    const int processors = gpu->backend.traits.processors, side_by_side = (blocks + processors - 1) / processors;
    const size_t share = gpu->shared_a_processor / side_by_side;
    size_t bytes = residence.cut[0];
    for (int i = 1; i < residence.cuts; i++) {
        const size_t with_static = residence.cut[i] + STATIC_SHARED_BYTES;
        if (with_static <= gpu->shared_a_block && with_static + RESERVED_SHARED_BYTES <= share)
            bytes = residence.cut[i];
    }
    return (unsigned)bytes;
}

void launch_resident(Gpu *gpu, const Stage *stage, const Batch *batch) {
    const Residence &residence = stage->residence;
    const auto lean = stage->lean.run_bits > 0 ? kernel_resident_plain : kernel_resident_floats;
    const auto kernel = is_lean(stage) ? lean : kernel_resident_doubles;
    const int blocks = batch->count < residence.teams ? batch->count : residence.teams;
    const ResidentLaunch launch = {*stage, *batch, &gpu->counters->taken, shared_part(gpu, residence, blocks),
                                   ExactSums::precision_for(stage->space.states * (MAX_SPINS + 1))};
    allow_shared_memory(gpu, reinterpret_cast<const void *>(kernel), (int)gpu->shared_a_block - STATIC_SHARED_BYTES);
    clear(gpu, launch.taken, sizeof *launch.taken);
    start_kernel(gpu, "a resident kernel", {(size_t)blocks, residence.threads, launch.shared_bytes}, kernel, launch);
}
