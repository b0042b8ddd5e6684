// The one seam between the solver and a device: allocate, copy, run a pass or a whole solve on a batch, wait.
// Calls may only queue their work. After a failure they do nothing, and `failure` says why.
#pragma once
#include "base/batch.h"
#include "base/field.h"
#include "base/pass_list.h"
#include "base/trajectories.h"

#ifdef __cplusplus
extern "C" {
#endif

// A CSR matrix in the back end's memory. The back end may hang its own state on `prepared`.
typedef struct {
    int rows, columns, entries;
    const int *row_start, *column;
    const double *value;
    void *prepared;
} SparseMatrix;

typedef struct {
    size_t tile_states, general_tile_states; // for plain rates, and for others
    int cached_bits;                         // up to 2^cached_bits pairs of states, neighbours come from cache
    int high_bits;                           // in a larger sample, the most that a high patch serves
    size_t
        weighed_states; // a sample of up to so many keeps its weights, which a cache gives faster than an exponential
} LeanTiles;

typedef struct {
    size_t tile_states;
    int cached_bits;     // as above
    int near_bits;       // in a larger sample, neighbours within 2^near_bits pairs come from cache
    int far_bits;        // the most that one buffered pass serves
    int least_near_bits; // far passes that are needed anyway take bits from the near ones, down to this
} RedBlackTiles;

// What the solver must know to lay out work for a device. None of it depends on threads or free memory.
typedef struct Traits Traits;
struct Traits {
    bool remote;        // a wait is costly, and sparse products go through `multiply`
    int vector_bytes;   // the widest vector; 16 always works
    size_t tile_states; // a power of two, as are those of the two schemes on pairs
    LeanTiles lean;
    RedBlackTiles red_black;
    int width;                      // samples in an interleaved elimination
    int bin_bytes, float_bin_bytes; // workspace for each sum by node; the second where Real is a float
    double pass_work;               // multiply-adds of an elimination that one pass may take
    int processors;                 // of a GPU, which sets the size of a launch but no result
    // For a scheme on pairs. The cuts are left to the layout.
    Residence (*residence)(const Traits *, const Stage *);
};

typedef struct Backend Backend;
struct Backend {
    Traits traits;
    char failure[256];

    // A thread enters before any other call, and ends with `leave` or `close`. Those restore what it had in use.
    void (*enter)(Backend *);
    void (*leave)(Backend *);
    void *(*allocate)(Backend *, size_t bytes); // NULL if there is no room, which is no failure
    void (*release)(Backend *, void *memory);
    // Host memory that copies need not wait for, and that may be scarce. Only a remote one has it.
    void *(*allocate_pinned)(Backend *, size_t bytes);
    void (*release_pinned)(Backend *, void *memory);
    void (*upload)(Backend *, void *to, const void *from, size_t bytes);
    void (*download)(Backend *, void *to, const void *from, size_t bytes);
    void (*run_pass)(Backend *, const Stage *, const Batch *, Call);
    // Fills in the inputs as the stage's Drawing says. Only a remote one does.
    void (*draw)(Backend *, const Stage *, const Batch *, const Field *);
    // Runs the resident driver on every sample of the batch.
    void (*run_resident)(Backend *, const Stage *, const Batch *);
    // Makes each segment, of which there is at least one. Only the CPU does.
    void (*run_segments)(Backend *, const SegmentBatch *);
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
    int major, minor, processors;
    size_t total_bytes;
    size_t free_bytes; // known only if it was opened
} GpuInfo;

// These four write the reason to `why` when they fail.
int cuda_count(char *why, size_t size);
bool cuda_describe(int device, bool open, GpuInfo *info, char *why, size_t size);
bool cuda_can_multiply(char *why, size_t size); // sparse matrices, which needs cuSPARSE
Backend *cuda_open(int device, char *why, size_t size);
Traits cuda_traits(int processors);

#ifdef __cplusplus
}
#endif
