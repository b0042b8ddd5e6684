// The memory that each of the CPU's threads has for a pass: a tile's buffer, and copies of the sums by node.
#pragma once
#include <stddef.h>

enum { CPU_TILE_STATES = 1 << 17, BUFFER_GAP = 5 };

typedef struct {
    int threads;
    size_t bytes; // for each thread
    char *memory;
} Scratch;

// Sums by node are kept in several copies where there are few of them.
enum { BIN_COPIES = 4, MOST_COPIED_BINS = 4096, STATES_A_COPIED_BIN = 64 };

static inline size_t most_copied_bins(size_t states) {
    return states / STATES_A_COPIED_BIN < MOST_COPIED_BINS ? states / STATES_A_COPIED_BIN : MOST_COPIED_BINS;
}

static inline int bin_copies(size_t bins, size_t states) { return bins <= most_copied_bins(states) ? BIN_COPIES : 1; }
