// The passes as compiled for each instruction set.
#pragma once
#include "backend.h"

enum { CPU_TILE_STATES = 1 << 17, BUFFER_GAP = 5 };

typedef struct {
    int threads;
    size_t bytes; // for each thread
    char *memory;
} Scratch;

typedef void PassRunner(const Stage *, const Batch *, Call, const Scratch *);
PassRunner cpu_run_portable, cpu_run_avx2, cpu_run_avx512;

// Sums by node are kept in several copies where there are few of them.
static inline int bin_copies(size_t bins, size_t states) { return bins * 64 <= states && bins <= 4096 ? 4 : 1; }
