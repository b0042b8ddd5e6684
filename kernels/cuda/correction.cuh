// The end of a large cube's iteration in one launch. Each block sums the residual of some tiles by basin. The last to
// finish adds those sums in order, solves on the basins, and judges the step.
#pragma once
#include "cuda/batch_launch.cuh"

enum { MOST_PARTS = 512 };          // blocks for each sample
enum { MOST_BIN_BYTES = 48 << 10 }; // for 4,096 nodes in floats, or 2,048 in doubles

constexpr Pass CORRECTION = IS_LEAN ? PASS_lean_correction : PASS_coarse_correction;
constexpr Pass JUDGEMENT = IS_LEAN ? PASS_judge_sweeps : PASS_judge_step;

INLINE Step *sums_of_part(const Stage *stage, const Tile *t, int part) {
    return ARRAY(Step, bins) + (ptrdiff_t)part * t->sample->nodes;
}

INLINE void restrict_part(const Stage *stage, Tile t, int parts, int precision) {
    const int part = t.tile, tiles = stage->tiles / parts, nodes = t.sample->nodes;
    t.team.bins = BATCH_BINS::in(dynamic_shared, nodes, precision);
    for (int node = t.team.rank; node < nodes; node += t.team.size) t.team.bins.reset(node, 0);
    __syncthreads();
    EACH_UNROLLED(sweep, 2) {
        t.team.measuring = sweep == 0;
        for (t.tile = part * tiles; t.tile < (part + 1) * tiles; t.tile++) restrict_pairs(stage, &t, false);
        __syncthreads();
    }
    for (int node = t.team.rank; node < nodes; node += t.team.size)
        sums_of_part(stage, &t, part)[node] = t.team.bins.total(node);
}

INLINE void add_parts(const Stage *stage, Tile *t, int parts) {
    EACH_SHARE(node, t->sample->nodes) {
        double sum = 0;
        UNROLL_FOR_LATENCY
        for (int part = 0; part < parts; part++) sum += sums_of_part(stage, t, part)[node];
        ARRAY(double, small.sums)[node] = sum;
    }
}

INLINE void correct_step(const Launch &launch) {
    const Stage *stage = &launch.run.stage;
    Tile t;
    if (!find_tile(stage, launch, false, &t)) return;
    if (!t.sample->pairs.skips_residual) restrict_part(stage, t, launch.tiles, launch.limb_bits);
    if (!is_last_block(launch, &t)) return;
    add_parts(stage, &t, launch.tiles);
    total_tiles(stage, &t);
    run_on_first<CORRECTION>(stage, t, launch.run.call[1]);
    __syncthreads();
    if (launch.run.calls > 2) run_on_first<JUDGEMENT>(stage, t, launch.run.call[2]);
}

static void launch_in_parts(Gpu *gpu, const Run &run, void (*kernel)(Launch)) {
    const Stage &stage = run.stage;
    const size_t nodes = (size_t)stage.pattern.nodes,
                 room = (nodes >> stage.space.folded) * GPU_BIN_BYTES / sizeof(Step); // as of the flows
    Launch launch = {};
    launch.run = run;
    launch.limb_bits = ExactSums::precision_for(stage.space.states);
    for (launch.tiles = stage.tiles; launch.tiles > MOST_PARTS || (size_t)launch.tiles > room;) launch.tiles /= 2;
    const Grid grid = {(size_t)run.batch.active_count * launch.tiles, MOST_THREADS, nodes * BATCH_BINS::BYTES_A_BIN};
    provide_shared_memory(gpu, reinterpret_cast<const void *>(kernel), grid.shared_bytes, MOST_BIN_BYTES);
    start_kernel(gpu, "correcting a step", grid, kernel, launch);
}
