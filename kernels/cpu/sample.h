// Runs a pass over the tiles of one sample, on one thread or several.
#pragma once
#include <omp.h>

#include "cpu/float_mode.h"
#include "cpu/team.h"

#include "pass_bodies.h"

#ifdef __clang__
#define ONE_COPY __attribute__((noinline))
#else
// With less than this, GCC 12 can take a body for one with no effect, and drop the call.
#define ONE_COPY __attribute__((noipa))
#endif

// One copy of each body, so that every route through the loops does the same arithmetic.
// Nothing that a body writes lies in the Stage or the Tile, and `restrict` tells the compiler so.
#define DEFINE_BODY(kind, name, arguments)                                                                             \
    static ONE_COPY void body_##name(const Stage *restrict stage, Tile *restrict t, Call call) {                       \
        CALL_BODY_##arguments(name, stage, t, call);                                                                   \
    }
PASSES_AT_HAND(DEFINE_BODY)

// A pass, ready to run on tiles.
typedef struct {
    void (*body)(const Stage *, Tile *, Call);
    const Stage *stage;
    Call call;
    const Scratch *scratch;
} Work;

INLINE void run_tile(const Work *work, Tile *t) { work->body(work->stage, t, work->call); }

static void *thread_scratch(const Scratch *scratch, int thread) {
    return scratch->memory ? scratch->memory + thread * scratch->bytes : NULL;
}

static void run_shared_tiles(const Work *work, Tile t) {
#pragma omp parallel num_threads(work->scratch->threads) firstprivate(t)
    {
        const FloatMode mode = flush_denormals(); // each thread has its own
        t.team.buffer = thread_scratch(work->scratch, omp_get_thread_num());
#pragma omp for schedule(static)
        for (int tile = 0; tile < work->stage->tiles; tile++) {
            t.tile = tile;
            run_tile(work, &t);
        }
        restore_float_mode(mode);
    }
}

// Sums the tiles from `first` to `end` into the thread's own bins.
static void bin_slice(const Work *work, Tile *t, size_t bins, int first, int end) {
    memset(t->team.bins, 0, bins * t->team.copies * sizeof(double));
    for (int tile = first; tile < end; tile++) {
        t->tile = tile;
        run_tile(work, t);
    }
}

static void add_slice(const Team *team, size_t bins, double *total) {
    for (size_t bin = 0; bin < bins; bin++)
        for (int copy = 0; copy < team->copies; copy++) total[bin] += team->bins[bin * team->copies + copy];
}

// The slices depend on the problem alone and are added in order, so the sums do not depend on threads.
static void bin_shared_slices(const Work *work, Tile t, size_t bins, double *total) {
    const int tiles = work->stage->tiles;
    const int per_slice = 1 + (int)(bins / (CPU_TILE_STATES / 16)), slices = (tiles + per_slice - 1) / per_slice;
#pragma omp parallel num_threads(work->scratch->threads) firstprivate(t)
    {
        const FloatMode mode = flush_denormals();
        t.team.bins = thread_scratch(work->scratch, omp_get_thread_num());
#pragma omp for ordered schedule(static, 1)
        for (int slice = 0; slice < slices; slice++) {
            const int first = slice * per_slice;
            bin_slice(work, &t, bins, first, first + per_slice < tiles ? first + per_slice : tiles);
#pragma omp ordered
            add_slice(&t.team, bins, total);
        }
        restore_float_mode(mode);
    }
}

static void run_binned(const Work *work, Tile *t, bool flows) {
    const Stage *stage = work->stage;
    const size_t bins = (size_t)(flows ? flow_count(stage, t->sample->nodes) : t->sample->nodes);
    double *total = flows ? ARRAY(double, flows) : ARRAY(double, small.sums);
    t->team.copies = bin_copies(bins, stage->space.states);
    if (stage->tiles == 1 && t->team.copies == 1) {
        t->team.bins = total;
        bin_slice(work, t, bins, 0, 1);
        return;
    }
    memset(total, 0, bins * sizeof(double));
    if (stage->tiles > 1) {
        bin_shared_slices(work, *t, bins, total);
        return;
    }
    t->team.bins = thread_scratch(work->scratch, 0);
    bin_slice(work, t, bins, 0, 1);
    add_slice(&t->team, bins, total);
}

INLINE void run_sample(const Work *work, PassKind kind, Tile *t) {
    const int tiles = kind >= KIND_SAMPLE ? 1 : work->stage->tiles;
    if (kind == KIND_SUMS || kind == KIND_FLOWS) {
        run_binned(work, t, kind == KIND_FLOWS);
    } else if (tiles > 1 && work->scratch->threads > 1) {
        run_shared_tiles(work, *t);
    } else {
        t->team.buffer = (svec *)work->scratch->memory;
        for (int tile = 0; tile < tiles; tile++) {
            t->tile = tile;
            run_tile(work, t);
        }
    }
}
