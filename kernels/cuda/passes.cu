// A kernel for each pass, and its launch.
#include "cuda/pass_kernel.cuh"

static_assert(ExactSums::BYTES_A_BIN == GPU_BIN_BYTES, "the layout must leave room for the sums");

enum {
    SAMPLE_THREADS = 64,
    MOST_SHARED_BINS = 1024,
    MOST_SOLO_NODES = 64, // a larger elimination takes a warp
    MOST_SOLO_TILES = 32, // more partial sums than this are added by a block
};

#define DEFINE_KERNEL(kind, name, arguments) DEFINE_KERNEL_NAMED(kernel_##name, name)
PASS_TABLE(DEFINE_KERNEL)

// A sample of one tile goes through every step in one launch. Otherwise each step must end before the next.
static void launch_binned(Gpu *gpu, const Kernel &kernel, Launch &launch) {
    const Stage &stage = launch.run.stage;
    const size_t nodes = (size_t)stage.pattern.nodes, bins = kernel.kind == KIND_FLOWS ? nodes * nodes : nodes;
    const int threads = tile_threads(stage), room = threads * (MOST_SHARED_BINS / MOST_THREADS);
    launch.shared_bins = bins < (size_t)room ? (int)bins : room;
    launch.limb_bits = ExactSums::precision_for(stage.space.states * (MAX_SPINS + 1));
    const Grid grid = {(size_t)launch.run.batch.active_count * stage.tiles, threads,
                       (size_t)launch.shared_bins * ExactSums::BYTES_A_BIN};
    for (launch.first_step = BINS_CLEAR; launch.first_step <= BINS_FINISH; launch.first_step = launch.last_step + 1) {
        launch.last_step = stage.tiles > 1 ? launch.first_step : BINS_FINISH;
        start_kernel(gpu, kernel.name, grid, kernel.function, launch);
    }
}

static bool needs_buffer(Pass pass) {
    return pass == PASS_far_product || pass == PASS_black_product || pass == PASS_red_step || pass == PASS_bare_product;
}

void launch_pass(Gpu *gpu, const Run &run) {
#define LIST_KERNEL(kind, name, arguments) {kernel_##name, KIND_##kind, #name},
    static const Kernel kernels[] = {PASS_TABLE(LIST_KERNEL)};
    const Stage &stage = run.stage;
    const Pass pass = run.call[0].pass;
    const bool in_doubles = stage.rung == RUNG_DOUBLES && depends_on_step_type(pass);
    const Kernel kernel = in_doubles ? kernel_in_doubles(pass) : kernels[pass];
    if (kernel.kind == KIND_GROUP && has_tiers(&stage)) {
        launch_tiers(gpu, run);
        return;
    }
    Launch launch = {};
    launch.run = run;
    launch.tiles = kernel.kind == KIND_GROUP || kernel.kind == KIND_SAMPLE ? 1 : stage.tiles;
    launch.solo = (kernel.kind == KIND_SAMPLE && stage.tiles <= MOST_SOLO_TILES) ||
                  (kernel.kind == KIND_GROUP && stage.pattern.nodes <= MOST_SOLO_NODES);
    if (kernel.kind == KIND_SUMS || kernel.kind == KIND_FLOWS) {
        launch_binned(gpu, kernel, launch);
        return;
    }
    const size_t samples = (size_t)run.batch.active_count;
    Grid grid = {samples * launch.tiles, kernel.kind == KIND_GROUP ? WARP : tile_threads(stage)};
    if (launch.solo) grid = {(samples + SAMPLE_THREADS - 1) / SAMPLE_THREADS, SAMPLE_THREADS};
    if (needs_buffer(pass)) grid.shared_bytes = stage.space.states / stage.tiles * step_bytes(&stage);
    start_kernel(gpu, kernel.name, grid, kernel.function, launch);
}
