// The CPU's two ways through a batch: one pass over all samples, or all passes over one sample after another.
// Compiled once for each instruction set and each type of step.
#include "cpu/passes.h"
#include "cpu/resident.h"
#include "cpu/sample.h"

#ifdef STEP_IS_DOUBLE
#define BATCH_PASSES PASSES_IN_DOUBLES
#else
#include "cpu/stacked_product.h"
#define BATCH_PASSES PASSES_IN_FLOATS
#endif

static void run_groups(const Work *work, const Batch *batch) {
    const int width = work->stage->width;
    for (int first = 0; first < batch->count; first += width) {
        Tile t = tile_of(work->stage, batch, first, first);
        t.lanes = first + width < batch->count ? width : batch->count - first;
        bool wanted = false;
        for (int lane = 0; lane < t.lanes; lane++) wanted |= is_selected(batch, first + lane);
        if (wanted) run_tile(work, &t);
    }
}

static ONE_COPY void run_batch(const Work *work, PassKind kind, const Batch *batch) {
#ifndef STEP_IS_DOUBLE
    if (work->body == body_rayleigh_product && stacks_products(work->stage)) {
        run_stacked_products(work, batch);
        return;
    }
#endif
    if (kind == KIND_GROUP && work->stage->width > 1) {
        run_groups(work, batch);
        return;
    }
    for (int i = 0; i < batch->active_count; i++) {
        if (!is_selected(batch, batch->active[i])) continue;
        Tile t = tile_of(work->stage, batch, batch->active[i], batch->active[i]);
        run_sample(work, kind, &t);
    }
}

static void run_pass(const Stage *stage, const Batch *batch, Call call, const Scratch *scratch) {
#define RUN_CASE(kind, name, arguments)                                                                                \
    case PASS_##name: run_batch(&(Work){body_##name, stage, call, scratch}, KIND_##kind, batch); break;
    const FloatMode mode = flush_denormals();
    switch (call.pass) {
        BATCH_PASSES(RUN_CASE)
    default: break;
    }
    restore_float_mode(mode);
}

static void run_resident(const Stage *stage, const Batch *batch, const Scratch *scratch) {
    const FloatMode mode = flush_denormals();
    for (int index = 0; index < batch->count; index++) {
        Driver d = {.stage = stage, .tile = tile_of(stage, batch, index, 0), .scratch = scratch};
        find_levels(&d, SCHEME_OF_STEPS);
    }
    restore_float_mode(mode);
}

const Passes PASSES = {run_pass, run_resident};
