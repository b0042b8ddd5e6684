// The lean scheme in floats as two kernels, so that the one that iterates stays in the instruction cache. The other
// sets a sample up, and begins and concludes each run of CG. In between, the sample waits in a slab of its own.
#pragma once
#define REAL_IS_FLOAT
#include "cuda/resident_driver.cuh"

namespace {

INLINE void copy_scalars(void *to, const void *from) {
    KEEP_ROLLED
    for (unsigned i = threadIdx.x; i < sizeof(Sample) / sizeof(uint32_t); i += blockDim.x)
        static_cast<uint32_t *>(to)[i] = static_cast<const uint32_t *>(from)[i];
}

// The bytes from `first` to before `end`.
INLINE void copy_arrays(void *to, const void *from, unsigned first, unsigned end) {
    UNROLL_ON_A_GPU
    for (unsigned i = first / sizeof(svec) + threadIdx.x; i < end / sizeof(svec); i += blockDim.x)
        static_cast<svec *>(to)[i] = static_cast<const svec *>(from)[i];
}

INLINE char *own_slab(const ResidentLaunch &launch) { return slab_in(launch, block_state.index); }

INLINE char *own_scalars(const ResidentLaunch &launch) {
    return reinterpret_cast<char *>(launch.batch.samples) + (size_t)block_state.index * launch.sample_bytes;
}

// With the first `bytes` of its slab.
INLINE void fetch_sample(const ResidentLaunch &launch, unsigned bytes) {
    copy_scalars(&block_state.sample, own_scalars(launch));
    copy_arrays(dynamic_shared, own_slab(launch), 0, bytes);
    __syncthreads();
}

INLINE void leave_sample(const ResidentLaunch &launch, unsigned bytes) {
    copy_scalars(own_scalars(launch), &block_state.sample);
    copy_arrays(own_slab(launch), dynamic_shared, 0, bytes);
    leave_outcome(launch);
}

// Most samples are concluded for good, which takes only their small arrays.
INLINE void set_samples_up(const ResidentLaunch &launch) {
    const Stage stage = with_constants(launch.stage);
    while (take_sample(launch)) {
        find_addresses(launch, own_slab(launch));
        Driver d = {&stage, &launch, launch.resumes};
        if (launch.resumes) {
            const unsigned small = (unsigned)launch.stage.at.small.spare;
            fetch_sample(launch, small);
            if (any_in(&d, PHASE_CONCLUDE)) conclude_lean(&d);
            if (any_in(&d, PHASE_START)) copy_arrays(dynamic_shared, own_slab(launch), small, launch.shared_bytes);
        } else {
            prepare_lean(&d);
        }
        if (any_in(&d, PHASE_START)) start_lean(&d);
        leave_sample(launch, any_in(&d, PHASE_ITERATE) ? launch.shared_bytes : 0);
    }
}

// The next run begins afresh, so only the scalars of this one are kept.
INLINE void iterate_samples(const ResidentLaunch &launch) {
    const Stage stage = with_constants(launch.stage);
    while (take_sample(launch)) {
        find_addresses(launch, own_slab(launch));
        fetch_sample(launch, launch.shared_bytes);
        Driver d = {&stage, &launch};
        iterate_to_the_end(&d, SCHEME_LEAN);
        leave_sample(launch, 0);
    }
}

} // namespace

#define DEFINE_LEAN_KERNELS(setup, iteration)                                                                          \
    extern "C" __global__ void __launch_bounds__(THREADS_IN_FLOATS, 1)                                                 \
        setup(const __grid_constant__ ResidentLaunch launch) {                                                         \
        set_samples_up(launch);                                                                                        \
    }                                                                                                                  \
    extern "C" __global__ void __launch_bounds__(THREADS_IN_FLOATS, 1)                                                 \
        iteration(const __grid_constant__ ResidentLaunch launch) {                                                     \
        iterate_samples(launch);                                                                                       \
    }
