// The batch driver's kernels: one for each pass, and its launch. One launch serves a whole batch: a block takes a tile
// of a selected sample, or a thread takes a sample's scalars.
#include <cub/warp/warp_scan.cuh>

#include "cuda/batch_team.cuh"
#include "cuda/gpu.h"

#include "cuda/bodies.cuh"

static_assert(ExactSums::BYTES_A_BIN == GPU_BIN_BYTES, "the layout must leave room for the sums");

extern __shared__ Pack<float> dynamic_shared[];

enum {
    SAMPLE_THREADS = 64,
    MOST_SHARED_BINS = 1024,
    MOST_SOLO_NODES = 64, // a larger elimination takes a warp
    MOST_SOLO_TILES = 32, // more partial sums than this are added by a block
};
enum { BINS_CLEAR, BINS_MEASURE, BINS_ADD, BINS_FINISH };

// What a kernel is given: the pass, and how the launch covers the batch.
struct Launch {
    Stage stage;
    Batch batch;
    Call call;
    bool solo;                                         // a thread for each sample
    int tiles;                                         // otherwise, blocks for each sample
    bool totalled;                                     // as in Tile
    int first_step, last_step, shared_bins, limb_bits; // of a sum into bins
};

// Returns false, for the whole team, where there is nothing to do.
INLINE bool find_tile(const Launch &launch, bool solo, Tile *t) {
    const unsigned slot = solo ? blockIdx.x * blockDim.x + threadIdx.x : blockIdx.x / launch.tiles;
    if (slot >= (unsigned)launch.batch.active_count) return false;
    const int index = launch.batch.active[slot];
    *t = tile_of(&launch.stage, &launch.batch, index, index);
    t->tile = solo ? 0 : (int)(blockIdx.x % launch.tiles);
    t->totalled = launch.totalled;
    t->team.rank = solo ? 0 : (int)threadIdx.x;
    t->team.size = solo ? 1 : (int)blockDim.x;
    t->team.buffer = dynamic_shared;
    return is_selected(&launch.batch, index);
}

// One sweep of a body over its tile. Few bins are summed in shared memory first.
template <Pass pass> INLINE void bin_sweep(const Launch &launch, Tile *t, const ExactSums &global, int bins) {
    const bool cached = bins <= launch.shared_bins;
    t->team.bins = cached ? ExactSums::in(dynamic_shared, bins, launch.limb_bits) : global;
    if (cached)
        EACH_SHARE(bin, bins) t->team.bins.reset(bin, t->team.measuring ? 0 : global.exponent[bin]);
    team_sync(t);
    Body<pass>::run(&launch.stage, t, launch.call);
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
    const Stage *stage = &launch.stage;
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
    Tile t;
    if (!find_tile(launch, kind == KIND_SAMPLE || (kind == KIND_GROUP && launch.solo), &t)) return;
    if constexpr (kind == KIND_SUMS || kind == KIND_FLOWS)
        run_binned<pass>(launch, &t);
    else
        Body<pass>::run(&launch.stage, &t, launch.call);
}

#define DEFINE_KERNEL(kind, name, arguments)                                                                           \
    extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)                                                      \
        kernel_##name(const __grid_constant__ Launch launch) {                                                         \
        run_pass<PASS_##name>(launch);                                                                                 \
    }
PASS_TABLE(DEFINE_KERNEL)

// A block for each slot of each sample's partial sums.
extern "C" __global__ void __launch_bounds__(MOST_THREADS) kernel_total(const __grid_constant__ Launch launch) {
    const Stage *stage = &launch.stage;
    Tile t;
    if (!find_tile(launch, false, &t)) return;
    const int slot = t.tile;
    double sum = 0, greatest = -INFINITY;
    for (int tile = t.team.rank; tile < stage->tiles; tile += t.team.size) {
        sum += partial_sums(stage, &t, tile)[slot].exact;
        greatest = larger(greatest, partial_sums(stage, &t, tile)[slot].exact);
    }
    t.tile = stage->tiles;
    put_sum(stage, &t, slot, sum);
    t.tile++;
    put_greatest(stage, &t, slot, greatest);
}

// Lists the selected samples, so that later launches have no blocks for the finished ones.
extern "C" __global__ void __launch_bounds__(WARP) kernel_select(const __grid_constant__ Batch batch, int *selected) {
    __shared__ cub::WarpScan<int>::TempStorage storage;
    __shared__ int first;
    const int index = (int)(blockIdx.x * WARP + threadIdx.x),
              wanted = index < batch.count && is_selected(&batch, index);
    int place, total;
    cub::WarpScan<int>(storage).ExclusiveSum(wanted, place, total);
    if (threadIdx.x == 0) first = atomicAdd(selected, total);
    __syncthreads();
    if (wanted) batch.active[first + place] = index;
}

void launch_selection(Gpu *gpu, const Batch *batch) {
    const Grid grid = {(size_t)(batch->count + WARP - 1) / WARP, WARP};
    start_kernel(gpu, "select", grid, kernel_select, *batch, gpu->counter);
}

// About 16 states a thread. The size sets the order of sums, so it depends on the problem alone.
static int tile_threads(const Stage &stage) {
    int threads = WARP;
    while (threads < MOST_THREADS && (size_t)threads * 16 < stage.space.states / stage.tiles) threads *= 2;
    return threads;
}

struct Kernel {
    void (*function)(Launch);
    PassKind kind;
    const char *name;
};

// A sample of one tile goes through every step in one launch. Otherwise each step must end before the next.
static void launch_binned(Gpu *gpu, const Kernel &kernel, Launch &launch) {
    const Stage &stage = launch.stage;
    const size_t nodes = (size_t)stage.pattern.nodes, bins = kernel.kind == KIND_FLOWS ? nodes * nodes : nodes;
    const int threads = tile_threads(stage), room = threads * (MOST_SHARED_BINS / MOST_THREADS);
    launch.shared_bins = bins < (size_t)room ? (int)bins : room;
    launch.limb_bits = ExactSums::precision_for(stage.space.states * (MAX_SPINS + 1));
    const Grid grid = {(size_t)launch.batch.active_count * stage.tiles, threads,
                       (size_t)launch.shared_bins * ExactSums::BYTES_A_BIN};
    for (launch.first_step = BINS_CLEAR; launch.first_step <= BINS_FINISH; launch.first_step = launch.last_step + 1) {
        launch.last_step = stage.tiles > 1 ? launch.first_step : BINS_FINISH;
        start_kernel(gpu, kernel.name, grid, kernel.function, launch);
    }
}

void launch_pass(Backend *backend, const Stage *stage, const Batch *batch, Call call) {
#define LIST_KERNEL(kind, name, arguments) {kernel_##name, KIND_##kind, #name},
    static const Kernel kernels[] = {PASS_TABLE(LIST_KERNEL)};
    const Kernel &kernel = kernels[call.pass];
    Gpu *gpu = gpu_of(backend);
    if (kernel.kind == KIND_GROUP && has_tiers(stage)) {
        launch_tiers(gpu, stage, batch, call);
        return;
    }
    const size_t samples = (size_t)batch->active_count;
    Launch launch = {};
    launch.stage = *stage;
    launch.batch = *batch;
    launch.call = call;
    if (kernel.kind == KIND_SAMPLE && stage->tiles > MOST_SOLO_TILES) {
        launch.tiles = stage->sums_per_part;
        start_kernel(gpu, "total", {samples * launch.tiles, MOST_THREADS}, kernel_total, launch);
        launch.totalled = true;
    }
    launch.tiles = kernel.kind == KIND_GROUP ? 1 : stage->tiles;
    launch.solo = kernel.kind == KIND_SAMPLE || (kernel.kind == KIND_GROUP && stage->pattern.nodes <= MOST_SOLO_NODES);
    if (kernel.kind == KIND_SUMS || kernel.kind == KIND_FLOWS) {
        launch_binned(gpu, kernel, launch);
        return;
    }
    Grid grid = {samples * launch.tiles, kernel.kind == KIND_GROUP ? WARP : tile_threads(*stage)};
    if (launch.solo) grid = {(samples + SAMPLE_THREADS - 1) / SAMPLE_THREADS, SAMPLE_THREADS};
    if (kernel.kind == KIND_BUFFERED) grid.shared_bytes = GPU_TILE_STATES * sizeof(float);
    start_kernel(gpu, kernel.name, grid, kernel.function, launch);
}
