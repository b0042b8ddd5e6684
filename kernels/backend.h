// The one seam between the solver and a device: allocate, copy, run a pass over a batch, wait.
// Calls may only queue their work. After a failure they do nothing, and `failure` says why.
#pragma once
#include "base/batch.h"

#ifdef __cplusplus
extern "C" {
#endif

// Each pass, its body in common/, and what one call of that body covers:
//   TILE    a tile of a sample's states      BUFFERED the same, with a buffer for the tile
//   SUMS    a tile, adding to a sum by node  FLOWS   a tile, adding to a sum by pair of nodes
//   SAMPLE  a sample's scalars               GROUP   the samples of one elimination
#define PASS_TABLE(X)                                                                                                  \
    X(SAMPLE, begin_sample)                                                                                            \
    X(TILE, find_energies)                                                                                             \
    X(SAMPLE, judge_range)                                                                                             \
    X(TILE, find_weights)                                                                                              \
    X(SAMPLE, sum_weights)                                                                                             \
    X(TILE, descend)                                                                                                   \
    X(TILE, mark_flats)                                                                                                \
    X(SAMPLE, begin_moving)                                                                                            \
    X(TILE, drain)                                                                                                     \
    X(TILE, jump)                                                                                                      \
    X(SAMPLE, settle)                                                                                                  \
    X(TILE, list_roots)                                                                                                \
    X(SAMPLE, number_roots)                                                                                            \
    X(TILE, label_basins)                                                                                              \
    X(FLOWS, sum_flows)                                                                                                \
    X(GROUP, assemble_nodes)                                                                                           \
    X(GROUP, factor_nodes)                                                                                             \
    X(SAMPLE, unfold_sums)                                                                                             \
    X(GROUP, solve_nodes)                                                                                              \
    X(TILE, narrow_weights)                                                                                            \
    X(TILE, descend_by_pairs)                                                                                          \
    X(FLOWS, sum_flows_by_pairs)                                                                                       \
    X(SAMPLE, seed_coarse_mode)                                                                                        \
    X(SAMPLE, refine_coarse_mode)                                                                                      \
    X(SAMPLE, begin_red_black)                                                                                         \
    X(TILE, start_red_black)                                                                                           \
    X(TILE, direction)                                                                                                 \
    X(BUFFERED, far_product)                                                                                           \
    X(TILE, black_product)                                                                                             \
    X(SAMPLE, line_search)                                                                                             \
    X(TILE, black_step)                                                                                                \
    X(TILE, red_step)                                                                                                  \
    X(SUMS, restrict_pairs)                                                                                            \
    X(SAMPLE, judge_step)                                                                                              \
    X(TILE, exact_quotient)                                                                                            \
    X(SAMPLE, conclude_red_black)                                                                                      \
    X(TILE, bare_product)                                                                                              \
    X(TILE, find_diagonal)                                                                                             \
    X(SAMPLE, begin_level)                                                                                             \
    X(SAMPLE, seed_nodes)                                                                                              \
    X(TILE, weigh_iterate)                                                                                             \
    X(SAMPLE, judge_start)                                                                                             \
    X(TILE, start_vector)                                                                                              \
    X(TILE, prolong)                                                                                                   \
    X(TILE, find_overlaps)                                                                                             \
    X(SAMPLE, sum_overlaps)                                                                                            \
    X(TILE, deflate)                                                                                                   \
    X(TILE, gram_matrices)                                                                                             \
    X(SAMPLE, ritz_step)                                                                                               \
    X(TILE, advance_iterate)                                                                                           \
    X(TILE, apply_laplacian)                                                                                           \
    X(SAMPLE, rayleigh_quotient)                                                                                       \
    X(TILE, form_residual)                                                                                             \
    X(SUMS, restrict_to_basins)                                                                                        \
    X(TILE, scatter_to_nodes)                                                                                          \
    X(SAMPLE, judge_iterate)                                                                                           \
    X(SAMPLE, conclude_level)                                                                                          \
    X(TILE, stream)

typedef enum { KIND_TILE, KIND_BUFFERED, KIND_SUMS, KIND_FLOWS, KIND_SAMPLE, KIND_GROUP } PassKind;

#define PASS_ENUMERATOR(kind, name) PASS_##name,
typedef enum { PASS_TABLE(PASS_ENUMERATOR) PASS_COUNT } Pass;

// A CSR matrix in the back end's memory. The back end may hang its own state on `prepared`.
typedef struct {
    int rows, columns, entries;
    const int *row_start, *column;
    const double *value;
    void *prepared;
} SparseMatrix;

// What the solver must know to lay out work for a device. None of it depends on threads or free memory.
typedef struct {
    bool remote;        // a wait is costly, and sparse products go through `multiply`
    int vector_bytes;   // the widest vector; 16 always works
    size_t tile_states; // a power of two
    int cached_bits;    // up to 2^cached_bits pairs of states, neighbours come from cache
    int near_bits;      // in a larger sample, those within 2^near_bits pairs do
    int far_bits;       // the most that one buffered pass serves
    int width;          // samples in an interleaved elimination
    int bin_bytes;      // workspace for each sum by node
    double pass_work;   // multiply-adds of an elimination that one pass may take
} Traits;

typedef struct Backend Backend;
struct Backend {
    Traits traits;
    char failure[256];

    void *(*allocate)(Backend *, size_t bytes); // NULL if there is no room, which is no failure
    void (*release)(Backend *, void *memory);
    void (*upload)(Backend *, void *to, const void *from, size_t bytes);
    void (*download)(Backend *, void *to, const void *from, size_t bytes);
    void (*run)(Backend *, Pass, const Batch *);
    // Lists the samples that are in batch->phase, and sets batch->active_count. Waits.
    void (*select)(Backend *, Batch *);
    void (*multiply)(Backend *, SparseMatrix *, const double *x, double *y);
    void (*forget)(Backend *, SparseMatrix *);
    void (*wait)(Backend *);
    void (*close)(Backend *);
};

typedef enum { ISA_PORTABLE, ISA_AVX2, ISA_AVX512, ISA_COUNT } Isa;

Isa cpu_best_isa(void);
Traits cpu_traits(Isa isa);
// `threads` share the tiles of each sample. NULL if out of memory.
Backend *cpu_open(Isa isa, int threads);

typedef struct {
    char name[256];
    int major, minor;
    size_t free_bytes, total_bytes;
} GpuInfo;

// These three write the reason to `why` when there is no device to give.
int cuda_count(char *why, size_t size);
bool cuda_describe(int device, GpuInfo *info, char *why, size_t size);
Backend *cuda_open(int device, char *why, size_t size);
Traits cuda_traits(void);

#ifdef __cplusplus
}
#endif
