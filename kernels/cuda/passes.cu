// A kernel for each pass, and its launch.
#include "cuda/pass_kernel.cuh"

static_assert(ExactSums::BYTES_A_BIN == GPU_BIN_BYTES, "the layout must leave room for the sums");

enum {
    SAMPLE_THREADS = 64,
    BIN_BYTES = 80,              // of shared memory, for each thread
    LEAN_BIN_BYTES = 160,        // a tile of these has the terms to fill the flows of 80 nodes
    MOST_LEAN_BUFFER = 58 << 10, // for 34 spins. With its static arrays, a kernel stays within the least GPU's 64 KiB
    MOST_SOLO_NODES = 64,        // a larger elimination takes a warp
    MOST_SOLO_TILES = 32,        // more partial sums than this are added by a block
};

// The passes in floats, but for the flows, which passes_lean.cu has.
#define COMMON_PASSES(X) SETUP_PASSES(X) COMMON_PAIR_PASSES(X) LEAN_PASSES(X) OTHER_PASSES(X)
#define DEFINE_KERNEL(kind, name, arguments) DEFINE_KERNEL_NAMED(kernel_##name, name)
COMMON_PASSES(DEFINE_KERNEL)

// A sample of one tile goes through every step in one launch. Otherwise each step must end before the next.
static void launch_binned(Gpu *gpu, const Kernel &kernel, Launch &launch) {
    const Stage &stage = launch.run.stage;
    const int bins = kernel.kind == KIND_FLOWS ? flow_count(&stage, stage.pattern.nodes) : stage.pattern.nodes;
    const int threads = tile_threads(stage), bytes_a_thread = is_lean(&stage) ? LEAN_BIN_BYTES : BIN_BYTES;
    const int room = threads * bytes_a_thread / kernel.bytes_a_bin;
    launch.shared_bins = bins < room ? bins : room;
    launch.limb_bits = ExactSums::precision_for(stage.space.states * (MAX_SPINS + 1));
    const Grid grid = {(size_t)launch.run.batch.active_count * stage.tiles, threads,
                       (size_t)launch.shared_bins * kernel.bytes_a_bin};
    for (launch.first_step = BINS_CLEAR; launch.first_step <= BINS_FINISH; launch.first_step = launch.last_step + 1) {
        launch.last_step = stage.tiles > 1 ? launch.first_step : BINS_FINISH;
        start_kernel(gpu, kernel.name, grid, kernel.function, launch);
    }
}

static Kernel kernel_for(const Stage &stage, Pass pass) {
    if (stage.kind == STAGE_RED_BLACK && is_compiled_in_doubles(pass)) return kernel_in_doubles(pass);
    if (is_lean(&stage) && lean_kernel(stage, pass).function) return lean_kernel(stage, pass);
#define RETURN_IF_ASKED(kind, name, arguments)                                                                         \
    if (pass == PASS_##name) return KERNEL_OF(kernel_##name, kind, name);
    COMMON_PASSES(RETURN_IF_ASKED)
    return {nullptr, KIND_GROUP, "", 0}; // one of WHOLE_ELIMINATION_PASSES
}

static size_t buffer_bytes(Gpu *gpu, const Stage &stage, const Kernel &kernel) {
    if (!is_lean(&stage)) return stage.space.states / stage.tiles * step_bytes(&stage);
    provide_shared_memory(gpu, reinterpret_cast<const void *>(kernel.function), stage.lean.buffer_bytes,
                          MOST_LEAN_BUFFER);
    return stage.lean.buffer_bytes;
}

void launch_pass(Gpu *gpu, const Run &run) {
    const Stage &stage = run.stage;
    const Pass pass = run.call[0].pass;
    const Kernel kernel = kernel_for(stage, pass);
    if (kernel.kind == KIND_GROUP && has_tree_levels(&stage)) {
        launch_tree_levels(gpu, run);
        return;
    }
    Launch launch = {};
    launch.run = run;
    launch.tiles = kernel.kind >= KIND_SAMPLE ? 1 : stage.tiles;
    launch.totals = (kernel.kind == KIND_SAMPLE || kernel.kind == KIND_NODES) && stage.tiles > MOST_SOLO_TILES;
    const bool has_few_nodes = kernel.kind == KIND_SAMPLE || stage.pattern.nodes <= MOST_SOLO_NODES;
    launch.solo = kernel.kind >= KIND_SAMPLE && !launch.totals && has_few_nodes;
    if (kernel.kind == KIND_SUMS || kernel.kind == KIND_FLOWS) {
        launch_binned(gpu, kernel, launch);
        return;
    }
    const size_t samples = (size_t)run.batch.active_count;
    Grid grid = {samples * launch.tiles, kernel.kind >= KIND_SAMPLE && !launch.totals ? WARP : tile_threads(stage)};
    if (launch.solo) grid = {(samples + SAMPLE_THREADS - 1) / SAMPLE_THREADS, SAMPLE_THREADS};
    if (kernel.kind == KIND_BUFFERED) grid.shared_bytes = buffer_bytes(gpu, stage, kernel);
    start_kernel(gpu, kernel.name, grid, kernel.function, launch);
}
