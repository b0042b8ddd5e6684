// A kernel for each pass, and its launch. One launch serves a whole batch: a block takes a tile of a
// selected sample, or a thread takes a sample's scalars.
#include <cub/warp/warp_scan.cuh>

#include "cuda/gpu.h"
#include "cuda/team.cuh"

#include "pass_bodies.h"

static_assert(ExactSums::BYTES_A_BIN == GPU_BIN_BYTES, "the layout must leave room for the sums");

extern __shared__ Pack<float> dynamic_shared[];

enum {
    SAMPLE_THREADS = 64,
    MOST_SHARED_BINS = 1024,
    MOST_SOLO_NODES = 64, // a larger elimination takes a warp, unless samples are interleaved
    MOST_SOLO_TILES = 32, // more partial sums than this are added by a block
};
enum { BINS_CLEAR, BINS_MEASURE, BINS_ADD, BINS_FINISH };

// How a launch covers the batch.
struct Coverage {
    bool solo;                                         // a thread for each sample
    int tiles;                                         // otherwise, blocks for each sample
    int first_step, last_step, shared_bins, limb_bits; // of a sum into bins
};

using Body = void(const Batch *, Tile *);

// Returns false, for the whole team, where there is nothing to do.
INLINE bool find_tile(const Batch &b, bool solo, int tiles, Tile *t) {
    const unsigned slot = solo ? blockIdx.x * blockDim.x + threadIdx.x : blockIdx.x / tiles;
    if (slot >= (unsigned)b.active_count) return false;
    t->index = b.active[slot];
    t->tile = solo ? 0 : (int)(blockIdx.x % tiles);
    t->rank = solo ? 0 : (int)threadIdx.x;
    t->size = solo ? 1 : (int)blockDim.x;
    t->sample = b.samples + t->index;
    t->slab = b.slabs + t->index * b.slab_bytes;
    t->buffer = dynamic_shared;
    return is_selected(&b, t->index);
}

// One sweep of a body over its tile. Few bins are summed in shared memory first.
template <Body body>
INLINE void bin_sweep(const Batch *b, Tile *t, const Coverage &coverage, const ExactSums &global, int bins) {
    const bool cached = bins <= coverage.shared_bins;
    t->bins = cached ? ExactSums::in(dynamic_shared, bins, coverage.limb_bits) : global;
    if (cached)
        EACH_SHARE(bin, bins) t->bins.reset(bin, t->measuring ? 0 : global.exponent[bin]);
    team_sync(t);
    body(b, t);
    team_sync(t);
    if (!cached) return;
    EACH_SHARE(bin, bins) {
        if (t->measuring)
            global.raise(bin, t->bins.exponent[bin]);
        else
            global.add_limbs(bin, t->bins.high[bin], t->bins.low[bin]);
    }
}

template <bool flows, Body body> INLINE void run_binned(const Batch *b, Tile *t, const Coverage &coverage) {
    const int bins = flows ? t->sample->nodes * t->sample->nodes : t->sample->nodes;
    const ExactSums global = ExactSums::in(ARRAY(char, bins), bins, coverage.limb_bits);
    double *total = flows ? ARRAY(double, flows) : ARRAY(double, sums);
    for (int step = coverage.first_step; step <= coverage.last_step; step++) {
        t->measuring = step == BINS_MEASURE;
        if (step == BINS_CLEAR)
            EACH_ITEM(bin, (size_t)bins) global.reset(bin, 0);
        if (step == BINS_MEASURE || step == BINS_ADD) bin_sweep<body>(b, t, coverage, global, bins);
        if (step == BINS_FINISH)
            EACH_ITEM(bin, (size_t)bins) total[bin] = global.total(bin);
        team_sync(t);
    }
}

template <PassKind kind, Body body> INLINE void run_body(const Batch &b, const Coverage &coverage) {
    Tile t;
    if (!find_tile(b, kind == KIND_SAMPLE || (kind == KIND_GROUP && coverage.solo), coverage.tiles, &t)) return;
    if constexpr (kind == KIND_SUMS || kind == KIND_FLOWS)
        run_binned<kind == KIND_FLOWS, body>(&b, &t, coverage);
    else
        body(&b, &t);
}

#define DEFINE_KERNEL(kind, name)                                                                                      \
    extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)                                                      \
        kernel_##name(const __grid_constant__ Batch b, Coverage coverage) {                                            \
        run_body<KIND_##kind, name>(b, coverage);                                                                      \
    }
PASS_TABLE(DEFINE_KERNEL)

// A block for each slot of each sample's partial sums.
extern "C" __global__ void __launch_bounds__(MOST_THREADS)
    kernel_total(const __grid_constant__ Batch b, Coverage coverage) {
    Tile t;
    if (!find_tile(b, false, coverage.tiles, &t)) return;
    const int slot = t.tile;
    double sum = 0, greatest = -INFINITY;
    for (int tile = t.rank; tile < b.tiles; tile += t.size) {
        sum += partial_sums(&b, &t, tile)[slot];
        greatest = larger(greatest, partial_sums(&b, &t, tile)[slot]);
    }
    t.tile = b.tiles;
    put_sum(&b, &t, slot, sum);
    t.tile++;
    put_greatest(&b, &t, slot, greatest);
}

// Lists the selected samples, so that later launches have no blocks for the finished ones.
extern "C" __global__ void __launch_bounds__(WARP) kernel_select(const __grid_constant__ Batch b, int *selected) {
    __shared__ cub::WarpScan<int>::TempStorage storage;
    __shared__ int first;
    const int index = (int)(blockIdx.x * WARP + threadIdx.x), wanted = index < b.count && is_selected(&b, index);
    int place, total;
    cub::WarpScan<int>(storage).ExclusiveSum(wanted, place, total);
    if (threadIdx.x == 0) first = atomicAdd(selected, total);
    __syncthreads();
    if (wanted) b.active[first + place] = index;
}

template <typename Argument>
static void launch(Gpu *gpu, void (*kernel)(Batch, Argument), const char *name, size_t blocks, int threads,
                   size_t shared, const Batch &b, Argument argument) {
    cudaLaunchConfig_t config = {};
    config.gridDim = dim3((unsigned)blocks);
    config.blockDim = dim3((unsigned)threads);
    config.dynamicSmemBytes = shared;
    config.stream = gpu->stream;
    if (!has_failed(gpu)) succeeded(gpu, cudaLaunchKernelEx(&config, kernel, b, argument), name);
}

void launch_selection(Gpu *gpu, const Batch *b) {
    launch(gpu, kernel_select, "select", (size_t)(b->count + WARP - 1) / WARP, WARP, 0, *b, gpu->selected);
}

// About 16 states a thread. The size sets the order of sums, so it depends on the problem alone.
static int tile_threads(const Batch &b) {
    int threads = WARP;
    while (threads < MOST_THREADS && (size_t)threads * 16 < b.states / b.tiles) threads *= 2;
    return threads;
}

struct Kernel {
    void (*function)(Batch, Coverage);
    PassKind kind;
    const char *name;
};

// A sample of one tile goes through every step in one launch. Otherwise each step must end before the next.
static void launch_binned(Gpu *gpu, const Kernel &kernel, const Batch &b) {
    const size_t nodes = (size_t)b.pattern.nodes, bins = kernel.kind == KIND_FLOWS ? nodes * nodes : nodes;
    const int threads = tile_threads(b), room = threads * (MOST_SHARED_BINS / MOST_THREADS);
    const int carry_bits = 64 - __builtin_clzll(b.states * (MAX_SPINS + 1));
    Coverage coverage = {false,          b.tiles, BINS_CLEAR, BINS_FINISH, bins < (size_t)room ? (int)bins : room,
                         63 - carry_bits};
    for (; coverage.first_step <= BINS_FINISH; coverage.first_step = coverage.last_step + 1) {
        if (b.tiles > 1) coverage.last_step = coverage.first_step;
        launch(gpu, kernel.function, kernel.name, (size_t)b.active_count * b.tiles, threads,
               (size_t)coverage.shared_bins * ExactSums::BYTES_A_BIN, b, coverage);
    }
}

void launch_pass(Backend *backend, Pass pass, const Batch *batch) {
#define LIST_KERNEL(kind, name) {kernel_##name, KIND_##kind, #name},
    static const Kernel kernels[] = {PASS_TABLE(LIST_KERNEL)};
    const Kernel &kernel = kernels[pass];
    Gpu *gpu = gpu_of(backend);
    Batch b = *batch;
    const size_t samples = (size_t)b.active_count;
    Coverage coverage = {};
    coverage.solo = kernel.kind == KIND_SAMPLE ||
                    (kernel.kind == KIND_GROUP && (b.width > 1 || b.pattern.nodes <= MOST_SOLO_NODES));
    if (kernel.kind == KIND_SAMPLE && b.tiles > MOST_SOLO_TILES) {
        coverage.tiles = b.sums_per_tile;
        launch(gpu, kernel_total, "total", samples * coverage.tiles, MOST_THREADS, 0, b, coverage);
        b.totalled = true;
    }
    coverage.tiles = kernel.kind == KIND_GROUP ? 1 : b.tiles;
    if (coverage.solo)
        launch(gpu, kernel.function, kernel.name, (samples + SAMPLE_THREADS - 1) / SAMPLE_THREADS, SAMPLE_THREADS, 0, b,
               coverage);
    else if (kernel.kind == KIND_SUMS || kernel.kind == KIND_FLOWS)
        launch_binned(gpu, kernel, b);
    else
        launch(gpu, kernel.function, kernel.name, samples * coverage.tiles,
               kernel.kind == KIND_GROUP ? WARP : tile_threads(b),
               kernel.kind == KIND_BUFFERED ? GPU_TILE_STATES * sizeof(float) : 0, b, coverage);
}
