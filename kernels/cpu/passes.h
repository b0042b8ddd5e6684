// The passes as compiled for each instruction set.
#pragma once
#include "backend.h"

enum { CPU_TILE_STATES = 1 << 17, BUFFER_GAP = 5 };

typedef struct {
    int threads;
    size_t bytes; // for each thread
    char *memory;
} Scratch;

typedef struct {
    void (*run_pass)(const Stage *, const Batch *, Call, const Scratch *);
    void (*run_resident)(const Stage *, const Batch *, const Scratch *);
} Passes;

extern const Passes PASSES_portable, PASSES_avx2, PASSES_avx512;
extern const Passes PASSES_portable_in_doubles, PASSES_avx2_in_doubles, PASSES_avx512_in_doubles;

typedef void Walks(const Walking *, int threads);
Walks walks_portable, walks_avx2, walks_avx512;

// Sums by node are kept in several copies where there are few of them.
enum { BIN_COPIES = 4, MOST_COPIED_BINS = 4096, STATES_A_COPIED_BIN = 64 };

static inline size_t most_copied_bins(size_t states) {
    return states / STATES_A_COPIED_BIN < MOST_COPIED_BINS ? states / STATES_A_COPIED_BIN : MOST_COPIED_BINS;
}

static inline int bin_copies(size_t bins, size_t states) { return bins <= most_copied_bins(states) ? BIN_COPIES : 1; }
