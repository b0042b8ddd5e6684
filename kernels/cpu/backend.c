// The CPU back end: host memory, and passes that run as they are queued.
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "cpu/passes.h"

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

typedef struct {
    Backend backend;
    Scratch scratch;
} Cpu;

Isa cpu_best_isa(void) {
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return ISA_PORTABLE;
    const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
    return wide ? ISA_AVX512 : ISA_AVX2;
#else
    return ISA_PORTABLE;
#endif
}

// A sample of one tile ends in milliseconds, so a wish to stop can wait for it.
static Residence residence(const Traits *traits, const Stage *stage) {
    const size_t tile_states = is_lean(stage) ? traits->lean.tile_states : traits->red_black.tile_states;
    const bool is_kept = stage->space.states <= tile_states && !proves(stage);
    return (Residence){.threads = is_kept, .teams = 1, .most_samples = INT_MAX};
}

Traits cpu_traits(Isa isa) {
    return (Traits){
        .vector_bytes = 16 << isa,
        .tile_states = CPU_TILE_STATES,
        .red_black = {CPU_TILE_STATES / 2, .cached_bits = 17, .near_bits = 15, .far_bits = 10, .least_near_bits = 15},
        .lean = {CPU_TILE_STATES, CPU_TILE_STATES, .cached_bits = 18, .high_bits = 8, .weighed_states = 1 << 20},
        .width = 2 << isa,
        .pass_work = 2e8,
        .residence = residence};
}

// Small pages would map unevenly onto a second-level cache that the memory nearly fills.
static void *allocate(Backend *backend, size_t bytes) {
    (void)backend;
    const size_t alignment = bytes >= HUGE_PAGE / 4 ? HUGE_PAGE : CACHE_LINE;
    const size_t size = (bytes / alignment + 1) * alignment;
    void *memory = aligned_alloc(alignment, size);
#ifdef MADV_HUGEPAGE
    if (memory && alignment == HUGE_PAGE) madvise(memory, size, MADV_HUGEPAGE);
#endif
    return memory;
}

static void release(Backend *backend, void *memory) {
    (void)backend;
    free(memory);
}

static void copy(Backend *backend, void *to, const void *from, size_t bytes) {
    if (bytes && !backend->failure[0]) memcpy(to, from, bytes);
}

static size_t scratch_bytes(const Stage *stage, const Batch *b, Pass pass) {
#define KIND_OF(kind, name, arguments) KIND_##kind,
    static const PassKind kinds[] = {PASS_TABLE(KIND_OF)};
    if (kinds[pass] == KIND_BUFFERED && is_lean(stage)) return stage->tiles > 1 ? stage->lean.buffer_bytes : 0;
    if (kinds[pass] == KIND_BUFFERED) return CPU_TILE_STATES * sizeof(float) + (size_t)BUFFER_GAP * CACHE_LINE;
    if (pass == PASS_rayleigh_product && b->count > 1) return stacked_bytes(stage);
    size_t most = 0;
    for (int i = 0; (kinds[pass] == KIND_SUMS || kinds[pass] == KIND_FLOWS) && i < b->active_count; i++) {
        const int nodes = b->samples[b->active[i]].nodes;
        const size_t bins = (size_t)(kinds[pass] == KIND_FLOWS ? flow_count(stage, nodes) : nodes);
        const size_t copied = bins * bin_copies(bins, stage->space.states);
        most = copied > most ? copied : most;
    }
    return most * sizeof(double);
}

// Returns false if the back end has failed.
static bool find_scratch(Backend *backend, size_t bytes) {
    Scratch *scratch = &((Cpu *)backend)->scratch;
    if (bytes > scratch->bytes) {
        free(scratch->memory);
        scratch->bytes = (bytes / CACHE_LINE + 1) * CACHE_LINE;
        scratch->memory = allocate(backend, scratch->bytes * scratch->threads);
        if (!scratch->memory) snprintf(backend->failure, sizeof backend->failure, "out of memory");
    }
    return !backend->failure[0];
}

static const Passes *passes_for(const Stage *stage, bool in_doubles) {
#ifdef __x86_64__
    if (stage->vector_bytes == 64) return in_doubles ? &PASSES_avx512_in_doubles : &PASSES_avx512;
    if (stage->vector_bytes == 32) return in_doubles ? &PASSES_avx2_in_doubles : &PASSES_avx2;
#endif
    (void)stage;
    return in_doubles ? &PASSES_portable_in_doubles : &PASSES_portable;
}

static void run_pass(Backend *backend, const Stage *stage, const Batch *batch, Call call) {
    const bool in_doubles = stage->kind == STAGE_RED_BLACK && is_compiled_in_doubles(call.pass);
    if (find_scratch(backend, scratch_bytes(stage, batch, call.pass)))
        passes_for(stage, in_doubles)->run_pass(stage, batch, call, &((Cpu *)backend)->scratch);
}

// A sample of one tile needs scratch only for bins that are copied.
static void run_resident(Backend *backend, const Stage *stage, const Batch *batch) {
    if (find_scratch(backend, most_copied_bins(stage->space.states) * BIN_COPIES * sizeof(double)))
        passes_for(stage, stage->kind == STAGE_RED_BLACK)->run_resident(stage, batch, &((Cpu *)backend)->scratch);
}

static void run_segments(Backend *backend, const SegmentBatch *job) {
    Trajectories *trajectories = trajectories_portable;
#ifdef __x86_64__
    if (backend->traits.vector_bytes > 16)
        trajectories = backend->traits.vector_bytes == 64 ? trajectories_avx512 : trajectories_avx2;
#endif
    trajectories(job, ((Cpu *)backend)->scratch.threads);
}

static void select_samples(Backend *backend, Batch *batch) {
    int count = 0;
    for (int index = 0; !backend->failure[0] && index < batch->count; index++) {
        batch->active[count] = index;
        count += is_selected(batch, index);
    }
    batch->active_count = count;
}

static void multiply(Backend *backend, SparseMatrix *matrix, const double *x, double *y) {
#pragma omp parallel for num_threads(((Cpu *)backend)->scratch.threads)
    for (int row = 0; row < matrix->rows; row++) {
        double sum = 0;
        for (int at = matrix->row_start[row]; at < matrix->row_start[row + 1]; at++)
            sum += matrix->value[at] * x[matrix->column[at]];
        y[row] = sum;
    }
}

static void forget(Backend *backend, SparseMatrix *matrix) { (void)backend, (void)matrix; }

static void do_nothing(Backend *backend) { (void)backend; }

// A sample with thousands of basins needs far more than the next is likely to.
static void release_large_scratch(Backend *backend) {
    Scratch *scratch = &((Cpu *)backend)->scratch;
    if (scratch->bytes < HUGE_PAGE) return;
    free(scratch->memory);
    *scratch = (Scratch){.threads = scratch->threads};
}

static void close_cpu(Backend *backend) {
    free(((Cpu *)backend)->scratch.memory);
    free(backend);
}

Backend *cpu_open(Isa isa, int threads) {
    Cpu *cpu = malloc(sizeof *cpu);
    if (!cpu) return NULL;
    *cpu = (Cpu){.backend = {.traits = cpu_traits(isa),
                             .enter = do_nothing,
                             .leave = release_large_scratch,
                             .allocate = allocate,
                             .release = release,
                             .upload = copy,
                             .download = copy,
                             .run_pass = run_pass,
                             .run_resident = run_resident,
                             .run_segments = run_segments,
                             .select = select_samples,
                             .multiply = multiply,
                             .forget = forget,
                             .wait = do_nothing,
                             .close = close_cpu},
                 .scratch = {.threads = threads}};
    return &cpu->backend;
}
