// Which samples a block keeps, with how many threads and how much shared memory; and the launch.
#include "cuda/exact_sums.cuh"
#include "cuda/gpu.h"
#include "cuda/resident.h"

enum { RESERVED_SHARED_BYTES = 1024 }; // that CUDA takes for each block
enum { WARP_STATE_BITS = 9 };          // a sample of up to 2^this states takes one warp

struct ResidentKernel {
    void (*function)(ResidentLaunch);
    int most_threads;
    int threads[6];            // for 2^WARP_STATE_BITS states, and for each doubling; then the most
    size_t most_states;        // of a sample
    size_t states_a_processor; // in a launch: some tens of milliseconds, far below a display's watchdog
};

// The red-black sizes were the fastest on an H200. At 2^19 states the batch driver is as fast there for many samples,
// and seven times as fast for one. The Ritz limit keeps the longest possible sample well under a second.
static const ResidentKernel KERNELS[] = {
    {kernel_resident_red_black, RED_BLACK_THREADS, {WARP, 64, 128, 128, 256, 512}, 1 << 18, 1 << 20},
    {kernel_resident_ritz, RITZ_THREADS, {WARP, 256, 256, 256, 256, 256}, 1 << 12, 1 << 14},
};

// This sets the order of sums, so it depends on the problem alone.
static int block_threads(const ResidentKernel &kernel, size_t states) {
    const int doublings = __builtin_ctzll(states) - WARP_STATE_BITS, listed = sizeof kernel.threads / sizeof(int);
    return doublings < 0 ? WARP : doublings < listed ? kernel.threads[doublings] : kernel.most_threads;
}

Residence find_residence(const Traits *traits, Scheme scheme, size_t states) {
    const ResidentKernel &kernel = KERNELS[scheme];
    Residence residence = {};
    if (states > kernel.most_states) return residence;
    residence.threads = block_threads(kernel, states);
    residence.teams = traits->processors * (kernel.most_threads / residence.threads);
    residence.most_samples = traits->processors * (int)(kernel.states_a_processor / states);
    residence.in_floats = scheme == SCHEME_RED_BLACK;
    return residence;
}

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
    const ResidentKernel &kernel = KERNELS[residence.in_floats ? SCHEME_RED_BLACK : SCHEME_RITZ];
    const int blocks = batch->count < residence.teams ? batch->count : residence.teams;
    const ResidentLaunch launch = {*stage, *batch, &gpu->counters->taken, shared_part(gpu, residence, blocks),
                                   ExactSums::precision_for(stage->space.states * (MAX_SPINS + 1))};
    if (has_failed(gpu)) return;
    // Always the most, as another worker may be about to launch the same kernel.
    succeeded(gpu,
              cudaFuncSetAttribute(reinterpret_cast<const void *>(kernel.function),
                                   cudaFuncAttributeMaxDynamicSharedMemorySize,
                                   (int)gpu->shared_a_block - STATIC_SHARED_BYTES),
              "asking for shared memory");
    clear(gpu, launch.taken, sizeof *launch.taken);
    start_kernel(gpu, "a resident kernel", {(size_t)blocks, residence.threads, launch.shared_bytes}, kernel.function,
                 launch);
}
