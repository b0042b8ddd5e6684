// Drives the CG of cg/cg.h within one block: a pass is its body and then a barrier.
#pragma once
#include "cuda/resident_passes.cuh"

namespace {

struct Driver {
    const Stage *stage;
    const ResidentLaunch *launch;
    int round;
    Phase phase; // that passes are meant for
    bool is_in_phase;
};

// Only thread 0 ever changes the phase, so it alone may read it without a barrier first. Without `volatile`, the
// compiler would have every thread read it.
INLINE bool see_phase(Driver *d) {
    const volatile int *present = &block_state.sample.phase;
    const bool seen = threadIdx.x == 0 && (d->phase == PHASE_ANY || *present == d->phase);
    return d->is_in_phase = __syncthreads_or(seen);
}

// Ends a sample that has used up its iterations. Every loop of the driver then ends too.
INLINE void keep_time() {
    if (threadIdx.x > 0 || block_state.sample.phase != PHASE_ITERATE) return;
    if (block_state.outcome.iterations < block_state.last_iteration) return;
    block_state.outcome.verdict = VERDICT_OVERTIME;
    block_state.sample.phase = PHASE_DONE;
}

INLINE bool any_in(Driver *d, Phase phase) {
    if (!IN_FLOATS && phase == PHASE_ITERATE) keep_time();
    d->phase = phase;
    return see_phase(d);
}

INLINE void follow(Driver *d, Phase phase) { any_in(d, phase); }

template <Pass pass> INLINE void run_in_block(Driver *d, Call call) {
    if (!d->is_in_phase) return;
    if constexpr (IS_INLINED<pass>)
        run_pass<pass>(d->launch, call);
    else
        call_pass<pass>(d->launch, call.first, call.second);
    if constexpr (Body<pass>::KIND >= KIND_SAMPLE)
        see_phase(d);
    else
        __syncthreads();
}

#define FIRST_OF(first, ...) first
#define run(d, ...) run_in_block<FIRST_OF(__VA_ARGS__, 0)>(d, Call{__VA_ARGS__})

#include "cg/cg.h"
#include "cg/proof_steps.h"

#undef run

INLINE char *slab_in(const ResidentLaunch &launch, int slot) {
    return launch.batch.slabs + slot * launch.stage.slab_bytes;
}

// Turns each offset of the layout into an address, in shared memory or in the slab.
INLINE void find_addresses(const ResidentLaunch &launch, char *slab) {
    const size_t *offset = reinterpret_cast<const size_t *>(&launch.stage.at);
    KEEP_ROLLED
    for (unsigned i = threadIdx.x; i < LAYOUT_ARRAYS; i += blockDim.x) {
        char *memory = offset[i] < launch.shared_bytes ? reinterpret_cast<char *>(dynamic_shared) : slab;
        block_state.addresses[i] = memory + offset[i];
    }
}

// A block takes the next sample when it has finished one, as their iterations vary. False if none is left.
INLINE bool take_sample(const ResidentLaunch &launch) {
    const Batch &batch = launch.batch;
    __syncthreads();
    if (threadIdx.x == 0) {
        const int place = atomicAdd(launch.taken, 1), samples = launch.resumes ? batch.active_count : batch.count;
        block_state.index = place >= samples ? -1 : launch.resumes ? batch.active[place] : place;
        if (place < samples) block_state.outcome = batch.outcomes[block_state.index];
    }
    __syncthreads();
    return block_state.index >= 0;
}

INLINE void leave_outcome(const ResidentLaunch &launch) {
    if (threadIdx.x == 0) launch.batch.outcomes[block_state.index] = block_state.outcome;
}

// A whole kernel: from each sample's input to its levels, in the block's own slab.
INLINE void solve_samples(const ResidentLaunch &launch) {
    const Stage stage = with_constants(launch.stage);
    find_addresses(launch, slab_in(launch, (int)blockIdx.x));
    while (take_sample(launch)) {
        if (threadIdx.x == 0)
            block_state.last_iteration = block_state.outcome.iterations + stage.residence.most_iterations;
        Driver d = {&stage, &launch};
        find_levels(&d, SCHEME_OF_STEPS);
        if (IS_LEAN) prove_level(&d);
        leave_outcome(launch);
    }
}

} // namespace
