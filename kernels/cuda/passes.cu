// A kernel for each pass, and its launch.
#include <algorithm>

#include "cuda/pass_kernel.cuh"

static_assert(ExactSums::BYTES_A_BIN == GPU_BIN_BYTES && ExactFloatSums::BYTES_A_BIN == GPU_FLOAT_BIN_BYTES,
              "the layout must leave room for the sums");

enum {
    SAMPLE_THREADS = 64,
    BIN_BYTES = 80,              // of shared memory, for each thread
    LEAN_BIN_BYTES = 160,        // a tile of these has the terms to fill the flows of 80 nodes
    MOST_LEAN_BUFFER = 58 << 10, // for 34 spins. With its static arrays, a kernel stays within the least GPU's 64 KiB
    MOST_SOLO_TILES = 32,        // more partial sums than this are added by a block
};

enum { ROWS_A_BLOCK = MOST_THREADS / WARP * ROWS_AT_ONCE }; // of a factor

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

// What the rows that a launch has eliminated give to all lower ones.
extern "C" __global__ void __launch_bounds__(MOST_THREADS)
    kernel_update_lower_rows(const __grid_constant__ Launch launch) {
    const Stage *stage = &launch.run.stage;
    Tile t;
    if (!find_tile(stage, launch, false, &t) || !t.sample->stale) return;
    const Elimination e = elimination_of(stage, &t);
    const Call call = launch.run.call[0];
    const Rows eliminated = {call.first, call.second < e.nodes ? call.second : e.nodes};
    const int warps = MOST_THREADS / WARP;
    if (eliminated.low < eliminated.high)
        pass_conductances_on(&e, eliminated, {0, call.first}, t.tile * warps + t.team.rank / WARP,
                             launch.tiles * warps);
}

// Of basins. One block eliminates a panel of rows, and then many blocks update the others.
static void launch_factor(Gpu *gpu, Launch launch, Grid grid) {
    Call &call = launch.run.call[0];
    for (const int lowest = call.first; call.second > lowest; call.second = call.first) {
        call.first = std::max(lowest, (call.second - 1) / PANEL_ROWS * PANEL_ROWS);
        launch.tiles = 1;
        start_kernel(gpu, "a factor", grid, kernel_factor_nodes, launch);
        launch.tiles = (call.first + ROWS_A_BLOCK - 1) / ROWS_A_BLOCK;
        if (launch.tiles > 0)
            start_kernel(gpu, "a factor", {grid.blocks * launch.tiles, MOST_THREADS}, kernel_update_lower_rows, launch);
    }
}

// For a pass of a whole sample.
static int sample_threads(const Launch &launch, PassKind kind) {
    const Stage &stage = launch.run.stage;
    if (kind >= KIND_SOLVE && stage.pattern.nodes > MOST_NODES_OF_A_WARP) return MOST_THREADS;
    return launch.totals ? tile_threads(stage) : WARP;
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
    launch.totals = kernel.kind >= KIND_SAMPLE && kernel.kind != KIND_GROUP && stage.tiles > MOST_SOLO_TILES;
    launch.solo = kernel.kind == KIND_SAMPLE && !launch.totals;
    if (kernel.kind == KIND_SUMS || kernel.kind == KIND_FLOWS) {
        launch_binned(gpu, kernel, launch);
        return;
    }
    const size_t samples = (size_t)run.batch.active_count;
    Grid grid = {samples * launch.tiles,
                 kernel.kind >= KIND_SAMPLE ? sample_threads(launch, kernel.kind) : tile_threads(stage)};
    if (launch.solo) grid = {(samples + SAMPLE_THREADS - 1) / SAMPLE_THREADS, SAMPLE_THREADS};
    if (kernel.kind == KIND_BUFFERED) grid.shared_bytes = buffer_bytes(gpu, stage, kernel);
    if (pass == PASS_factor_nodes)
        launch_factor(gpu, launch, grid);
    else
        start_kernel(gpu, kernel.name, grid, kernel.function, launch);
}
