// Loops over samples and tiles around the pass bodies. Compiled once for each instruction set.
#include <omp.h>

#include "cpu/float_mode.h"
#include "cpu/team.h"

#include "pass_bodies.h"

typedef void Body(const Batch *, Tile *);

INLINE Tile tile_of(const Batch *b, int index, int tile) {
    return (Tile){.sample = &b->samples[index], .slab = b->slabs + index * b->slab_bytes, .index = index, .tile = tile};
}

static void *thread_scratch(const Scratch *scratch, bool shared) {
    return scratch->memory ? scratch->memory + (shared ? omp_get_thread_num() : 0) * scratch->bytes : NULL;
}

static void run_shared_tiles(Body *body, const Batch *b, int index, const Scratch *scratch) {
#pragma omp parallel num_threads(scratch->threads)
    {
        const FloatMode mode = flush_denormals(); // each thread has its own
#pragma omp for schedule(static)
        for (int tile = 0; tile < b->tiles; tile++) {
            Tile t = tile_of(b, index, tile);
            t.buffer = thread_scratch(scratch, true);
            body(b, &t);
        }
        restore_float_mode(mode);
    }
}

// Sums the tiles from `first` to `end` into the thread's own bins.
static void bin_slice(Body *body, const Batch *b, Tile *t, size_t bins, int first, int end) {
    memset(t->bins, 0, bins * t->copies * sizeof(double));
    for (t->tile = first; t->tile < end; t->tile++) body(b, t);
}

static void add_slice(const Tile *t, size_t bins, double *total) {
    for (size_t bin = 0; bin < bins; bin++)
        for (int copy = 0; copy < t->copies; copy++) total[bin] += t->bins[bin * t->copies + copy];
}

// The slices depend on the problem alone and are added in order, so the sums do not depend on threads.
static void run_binned(Body *body, const Batch *b, int index, bool flows, const Scratch *scratch) {
    Tile t = tile_of(b, index, 0);
    const size_t nodes = (size_t)t.sample->nodes, bins = flows ? nodes * nodes : nodes;
    double *total = (double *)(t.slab + (flows ? b->at.flows : b->at.sums));
    t.copies = bin_copies(bins, b->states);
    if (b->tiles == 1 && t.copies == 1) {
        t.bins = total;
        bin_slice(body, b, &t, bins, 0, 1);
        return;
    }
    memset(total, 0, bins * sizeof(double));
    if (b->tiles == 1) {
        t.bins = thread_scratch(scratch, false);
        bin_slice(body, b, &t, bins, 0, 1);
        add_slice(&t, bins, total);
        return;
    }
    const int per_slice = 1 + (int)(bins / (CPU_TILE_STATES / 16)), slices = (b->tiles + per_slice - 1) / per_slice;
#pragma omp parallel num_threads(scratch->threads) firstprivate(t)
    {
        const FloatMode mode = flush_denormals();
        t.bins = thread_scratch(scratch, true);
#pragma omp for ordered schedule(static, 1)
        for (int slice = 0; slice < slices; slice++) {
            const int first = slice * per_slice;
            bin_slice(body, b, &t, bins, first, first + per_slice < b->tiles ? first + per_slice : b->tiles);
#pragma omp ordered
            add_slice(&t, bins, total);
        }
        restore_float_mode(mode);
    }
}

INLINE void run_groups(Body *body, const Batch *b) {
    for (int first = 0; first < b->count; first += b->width) {
        bool wanted = false;
        for (int index = first; index < first + b->width && index < b->count; index++) wanted |= is_selected(b, index);
        Tile t = tile_of(b, first, 0);
        if (wanted) body(b, &t);
    }
}

INLINE void run_body(Body *body, PassKind kind, const Batch *b, const Scratch *scratch) {
    if (kind == KIND_GROUP && b->width > 1) {
        run_groups(body, b);
        return;
    }
    const int tiles = kind == KIND_SAMPLE || kind == KIND_GROUP ? 1 : b->tiles;
    for (int i = 0; i < b->active_count; i++) {
        const int index = b->active[i];
        if (!is_selected(b, index)) continue;
        if (kind == KIND_SUMS || kind == KIND_FLOWS) {
            run_binned(body, b, index, kind == KIND_FLOWS, scratch);
        } else if (tiles > 1 && scratch->threads > 1) {
            run_shared_tiles(body, b, index, scratch);
        } else {
            Tile t = tile_of(b, index, 0);
            t.buffer = (fvec *)scratch->memory;
            for (; t.tile < tiles; t.tile++) body(b, &t);
        }
    }
}

// One copy of each body, so that every route through the loops above does the same arithmetic.
// Nothing that a body writes lies in the Batch or the Tile, and `restrict` tells the compiler so.
#define DEFINE_BODY(kind, name)                                                                                        \
    static __attribute__((noinline)) void body_##name(const Batch *restrict b, Tile *restrict t) { name(b, t); }
PASS_TABLE(DEFINE_BODY)

void RUNNER(Pass pass, const Batch *b, const Scratch *scratch) {
#define RUN_CASE(kind, name)                                                                                           \
    case PASS_##name: run_body(body_##name, KIND_##kind, b, scratch); break;
    const FloatMode mode = flush_denormals();
    switch (pass) {
        PASS_TABLE(RUN_CASE)
    case PASS_COUNT: break;
    }
    restore_float_mode(mode);
}
