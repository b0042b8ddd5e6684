// Launches the resident kernels, with as much shared memory as there is room for.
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

using ResidentKernel = void (*)(ResidentLaunch);

static void launch_blocks(Gpu *gpu, ResidentKernel kernel, const Stage *stage, const Batch &batch, bool resumes) {
    const Residence &residence = stage->residence;
    const int samples = resumes ? batch.active_count : batch.count;
    const int blocks = samples < residence.teams ? samples : residence.teams;
    const ResidentLaunch launch = {*stage,
                                   batch,
                                   resumes,
                                   sizeof(Sample),
                                   &gpu->counters->taken,
                                   shared_part(gpu, residence, blocks),
                                   ExactSums::precision_for(stage->space.states * (MAX_SPINS + 1))};
    allow_shared_memory(gpu, reinterpret_cast<const void *>(kernel), (int)gpu->shared_a_block - STATIC_SHARED_BYTES);
    clear(gpu, launch.taken, sizeof *launch.taken);
    start_kernel(gpu, "a resident kernel", {(size_t)blocks, residence.threads, launch.shared_bytes}, kernel, launch);
}

struct LeanKernels {
    ResidentKernel setup, iteration;
};

static LeanKernels lean_kernels(const Stage *stage) {
    if (stage->lean.run_bits > 0) return {kernel_resident_setup_plain, kernel_resident_iteration_plain};
    if (has_plain_rates(stage) && stage->pattern.nodes <= MOST_NODES_OF_A_WARP)
        return {kernel_resident_setup_small, kernel_resident_iteration_small};
    return {kernel_resident_setup, kernel_resident_iteration};
}

// The two kernels take turns, once for each run of CG. Most samples need one run, and none more than a few.
static void launch_in_turn(Gpu *gpu, const Stage *stage, Batch batch) {
    const auto [setup, iteration] = lean_kernels(stage);
    launch_blocks(gpu, setup, stage, batch, false);
    batch.phase = PHASE_ITERATE;
    for (;;) {
        gpu->backend.select(&gpu->backend, &batch);
        if (batch.active_count == 0) return;
        launch_blocks(gpu, iteration, stage, batch, true);
        launch_blocks(gpu, setup, stage, batch, true);
    }
}

void launch_resident(Gpu *gpu, const Stage *stage, const Batch *batch) {
    if (stage->residence.has_two_kernels)
        launch_in_turn(gpu, stage, *batch);
    else
        launch_blocks(gpu, proves(stage) ? kernel_resident_proof : kernel_resident_doubles, stage, *batch, false);
}
