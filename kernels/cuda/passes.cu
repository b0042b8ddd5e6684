// The batch driver's kernels: one for each pass, and its launch. One launch serves a whole batch: a block takes a tile
// of a selected sample, or a thread takes a sample's scalars.
#include "cuda/batch_launch.cuh"

static_assert(ExactSums::BYTES_A_BIN == GPU_BIN_BYTES, "the layout must leave room for the sums");

enum {
    SAMPLE_THREADS = 64,
    MOST_SHARED_BINS = 1024,
    MOST_SOLO_NODES = 64, // a larger elimination takes a warp
    MOST_SOLO_TILES = 32, // more partial sums than this are added by a block
};
enum { BINS_CLEAR, BINS_MEASURE, BINS_ADD, BINS_FINISH };

// One sweep of a body over its tile. Few bins are summed in shared memory first.
template <Pass pass> INLINE void bin_sweep(const Launch &launch, Tile *t, const ExactSums &global, int bins) {
    const bool cached = bins <= launch.shared_bins;
    t->team.bins = cached ? ExactSums::in(dynamic_shared, bins, launch.limb_bits) : global;
    if (cached)
        EACH_SHARE(bin, bins) t->team.bins.reset(bin, t->team.measuring ? 0 : global.exponent[bin]);
    team_sync(t);
    Body<pass>::run(&launch.run.stage, t, launch.run.call[0]);
    team_sync(t);
    if (!cached) return;
    EACH_SHARE(bin, bins) {
        if (t->team.measuring)
            global.raise(bin, t->team.bins.exponent[bin]);
        else
            global.add_limbs(bin, t->team.bins.high[bin], t->team.bins.low[bin]);
    }
}

template <Pass pass> INLINE void run_binned(const Launch &launch, Tile *t) {
    const Stage *stage = &launch.run.stage;
    constexpr bool flows = Body<pass>::KIND == KIND_FLOWS;
    const int bins = flows ? t->sample->nodes * t->sample->nodes : t->sample->nodes;
    const ExactSums global = ExactSums::in(ARRAY(char, bins), bins, launch.limb_bits);
    double *total = flows ? ARRAY(double, flows) : ARRAY(double, small.sums);
    for (int step = launch.first_step; step <= launch.last_step; step++) {
        t->team.measuring = step == BINS_MEASURE;
        if (step == BINS_CLEAR)
            EACH_ITEM(bin, (size_t)bins) global.reset(bin, 0);
        if (step == BINS_MEASURE || step == BINS_ADD) bin_sweep<pass>(launch, t, global, bins);
        if (step == BINS_FINISH)
            EACH_ITEM(bin, (size_t)bins) total[bin] = global.total(bin);
        team_sync(t);
    }
}

template <Pass pass> INLINE void run_pass(const Launch &launch) {
    constexpr PassKind kind = Body<pass>::KIND;
    const Stage *stage = &launch.run.stage;
    const bool solo = (kind == KIND_SAMPLE || kind == KIND_GROUP) && launch.solo;
    Tile t;
    if (!find_tile(stage, launch, solo, &t)) return;
    if constexpr (kind == KIND_SUMS || kind == KIND_FLOWS) {
        run_binned<pass>(launch, &t);
    } else if constexpr (kind == KIND_SAMPLE) {
        if (!solo) total_tiles(stage, &t);
        run_on_first<pass>(stage, t, launch.run.call[0]);
    } else {
        Body<pass>::run(stage, &t, launch.run.call[0]);
    }
    if constexpr (pass == PASS_black_product) {
        if (launch.run.calls == 1 || !is_last_block(launch, &t)) return;
        total_tiles(stage, &t);
        run_on_first<PASS_line_search>(stage, t, launch.run.call[1]);
    }
}

#define DEFINE_KERNEL(kind, name, arguments)                                                                           \
    extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)                                                      \
        kernel_##name(const __grid_constant__ Launch launch) {                                                         \
        run_pass<PASS_##name>(launch);                                                                                 \
    }
PASS_TABLE(DEFINE_KERNEL)

struct Kernel {
    void (*function)(Launch);
    PassKind kind;
    const char *name;
};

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
    const Kernel &kernel = kernels[run.call[0].pass];
    const Stage &stage = run.stage;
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
    if (needs_buffer(run.call[0].pass)) grid.shared_bytes = stage.space.states / stage.tiles * sizeof(float);
    start_kernel(gpu, kernel.name, grid, kernel.function, launch);
}
