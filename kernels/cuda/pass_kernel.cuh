// The batch driver's kernel for one pass. One launch serves a whole batch: a block takes a tile of a selected sample,
// or a thread takes a sample's scalars.
#pragma once
#include "cuda/batch_launch.cuh"

enum { BINS_CLEAR, BINS_MEASURE, BINS_ADD, BINS_FINISH };

// One sweep of a body over its tile. Few bins are summed in shared memory first.
template <Pass pass> INLINE void bin_sweep(const Launch &launch, Tile *t, const BATCH_BINS &global, int bins) {
    const bool cached = bins <= launch.shared_bins;
    t->team.bins = cached ? BATCH_BINS::in(dynamic_shared, bins, launch.limb_bits) : global;
    if (cached)
        EACH_SHARE(bin, bins) t->team.bins.reset(bin, t->team.measuring ? 0 : global.exponent_of(bin));
    team_sync(t);
    Body<pass>::run(&launch.run.stage, t, launch.run.call[0]);
    team_sync(t);
    if (!cached) return;
    EACH_SHARE(bin, bins) {
        if (t->team.measuring)
            global.raise(bin, t->team.bins.exponent_of(bin));
        else
            global.merge(bin, t->team.bins);
    }
}

template <Pass pass> INLINE void run_binned(const Launch &launch, Tile *t) {
    const Stage *stage = &launch.run.stage;
    constexpr bool flows = Body<pass>::KIND == KIND_FLOWS;
    const int bins = flows ? flow_count(stage, t->sample->nodes) : t->sample->nodes;
    const BATCH_BINS global = BATCH_BINS::in(ARRAY(char, bins), bins, launch.limb_bits);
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
    const bool solo = kind == KIND_SAMPLE && launch.solo;
    Tile t;
    if (!find_tile(stage, launch, solo, &t)) return;
    if constexpr (kind == KIND_SUMS || kind == KIND_FLOWS) {
        run_binned<pass>(launch, &t);
    } else if constexpr (kind >= KIND_SAMPLE) {
        if (!solo) __syncthreads(); // all have seen the phase, which the first thread may change
        if (kind != KIND_GROUP && launch.totals) total_tiles(stage, &t);
        solo ? Body<pass>::run(stage, &t, launch.run.call[0]) : run_on_first<pass>(stage, t, launch.run.call[0]);
    } else {
        Body<pass>::run(stage, &t, launch.run.call[0]);
    }
    if constexpr (pass == PASS_black_product || pass == PASS_black_sweep) {
        if (launch.run.calls == 1) return;
        find_tile(stage, launch, false, &t); // anew, or it would take registers from the body
        if (!is_last_block(launch, &t)) return;
        total_tiles(stage, &t);
        run_on_first<pass == PASS_black_sweep ? PASS_plan_step : PASS_line_search>(stage, t, launch.run.call[1]);
    }
}

// On a multiprocessor. The lean sweeps were fastest with two on an H100, which leaves each thread 128 registers.
constexpr int least_blocks(Pass pass) {
    return pass == PASS_first_sweep || pass == PASS_black_sweep || pass == PASS_red_sweep ? 2 : 1;
}

#define DEFINE_KERNEL_NAMED(kernel, name)                                                                              \
    extern "C" __global__ void __launch_bounds__(MOST_THREADS, least_blocks(PASS_##name))                              \
        kernel(const __grid_constant__ Launch launch) {                                                                \
        run_pass<PASS_##name>(launch);                                                                                 \
    }

struct Kernel {
    void (*function)(Launch);
    PassKind kind;
    const char *name;
    int bytes_a_bin;
};

#define KERNEL_OF(function, kind, name)                                                                                \
    { function, KIND_##kind, #name, BATCH_BINS::BYTES_A_BIN }

// passes_in_doubles.cu, for the red-black scheme
Kernel kernel_in_doubles(Pass pass);

// passes_lean.cu. It has no function if the stage takes the general kernel.
Kernel lean_kernel(const Stage &stage, Pass pass);
