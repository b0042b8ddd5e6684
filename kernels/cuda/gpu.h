// The state of the CUDA back end, which its files share.
#pragma once
#include <cstdio>
#include <cuda_runtime.h>

#include "backend.h"
#include "cuda/shapes.h"

struct Sparse;

enum { MOST_JOINED = 12 };

// Passes that go in one launch.
struct Run {
    Stage stage;
    Batch batch;
    int calls;
    Call call[MOST_JOINED];
};

// Of its selected samples, that share the blocks of an elimination.
inline size_t groups_of(const Run &run) {
    return (size_t)(run.batch.active_count + run.stage.width - 1) / run.stage.width;
}

struct Counters {
    int taken; // samples, by the blocks of a resident kernel
    int selected[2];
};

struct Gpu {
    Backend backend;
    int device;
    struct CUctx_st *callers_context;
    cudaStream_t stream;
    Counters *counters; // on the device
    unsigned selections;
    size_t shared_a_block, shared_a_processor; // bytes of shared memory, at most
    Sparse *sparse;
    Run held; // not launched yet
};

inline Gpu *gpu_of(Backend *backend) { return reinterpret_cast<Gpu *>(backend); }
inline bool has_failed(const Gpu *gpu) { return gpu->backend.failure[0] != 0; }

// Keeps the first failure.
inline void record_failure(Gpu *gpu, const char *what, const char *why) {
    if (!has_failed(gpu))
        snprintf(gpu->backend.failure, sizeof gpu->backend.failure, "cuda:%d failed in %s: %s", gpu->device, what, why);
}

inline bool succeeded(Gpu *gpu, cudaError_t error, const char *what) {
    const bool is_unbuilt = error == cudaErrorNoKernelImageForDevice;
    if (error != cudaSuccess)
        record_failure(gpu, what,
                       is_unbuilt ? "teq was built for other GPUs; scripts/build --cuda builds for all"
                                  : cudaGetErrorString(error));
    return error == cudaSuccess;
}

inline void clear(Gpu *gpu, void *memory, size_t bytes) {
    if (!has_failed(gpu)) succeeded(gpu, cudaMemsetAsync(memory, 0, bytes, gpu->stream), "clearing memory");
}

// Always ask for the most, as another worker may be about to launch the same kernel.
inline void allow_shared_memory(Gpu *gpu, const void *kernel, int bytes) {
    if (!has_failed(gpu))
        succeeded(gpu, cudaFuncSetAttribute(kernel, cudaFuncAttributeMaxDynamicSharedMemorySize, bytes),
                  "asking for shared memory");
}

// The same, only if a launch `needs` it. Every kernel may have 48 KiB without asking, of which its static arrays take
// some.
inline void provide_shared_memory(Gpu *gpu, const void *kernel, size_t needs, int most) {
    if (needs > 40 << 10) allow_shared_memory(gpu, kernel, most);
}

struct Grid {
    size_t blocks;
    int threads;
    size_t shared_bytes = 0;
};

template <typename... Parameters>
void start_kernel(Gpu *gpu, const char *name, Grid grid, void (*kernel)(Parameters...),
                  const Parameters &...arguments) {
    cudaLaunchConfig_t config = {};
    config.gridDim = dim3((unsigned)grid.blocks);
    config.blockDim = dim3((unsigned)grid.threads);
    config.dynamicSmemBytes = grid.shared_bytes;
    config.stream = gpu->stream;
    if (!has_failed(gpu)) succeeded(gpu, cudaLaunchKernelEx(&config, kernel, arguments...), name);
}

// joining.cu. Whatever else goes into the stream, or waits for it, must first launch what is held.
void hold_pass(Backend *backend, const Stage *stage, const Batch *batch, Call call);
void launch_held(Gpu *gpu);

// passes.cu: one pass, or a black product with its line search, or passes of an elimination
void launch_pass(Gpu *gpu, const Run &run);

// correction.cu and correction_in_doubles.cu
void launch_correction(Gpu *gpu, const Run &run);
void launch_correction_in_doubles(Gpu *gpu, const Run &run);

// lattice_run.cu
bool joins_lattice_run(const Run &run, Pass pass);
void launch_lattice_run(Gpu *gpu, const Run &run);

// selection.cu: returns where the device leaves their number
const int *launch_selection(Gpu *gpu, const Batch *batch);

// tree_levels.cu: the GROUP passes of a stage that has tree levels
bool is_solved_in_one_block(const Stage *stage);
void launch_tree_levels(Gpu *gpu, const Run &run);

// potential.cu
void launch_field(Gpu *gpu, const Stage *stage, const Batch *batch, const Field *field);

// tables.cu
void launch_tables(Gpu *gpu, const Stage *stage, const Batch *batch);

// residence.cu
void launch_resident(Gpu *gpu, const Stage *stage, const Batch *batch);

// sparse.cu
void sparse_multiply(Gpu *gpu, SparseMatrix *matrix, const double *x, double *y);
void sparse_forget(Backend *backend, SparseMatrix *matrix);
void sparse_close(Gpu *gpu);
