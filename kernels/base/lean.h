// What the lean scheme's passes and the host's layout must agree on.
#pragma once
#include <stdbool.h>
#include <stddef.h>

// A thread works on an item at a time: a run of 2^run_bits vectors, as many as its registers hold.
enum { CPU_LEAN_RUN_BITS = 2 };

// A GPU has kernels with runs for plain rates alone, and general ones whose items are one vector. Nor has a small
// sample in a block any: see cuda/resident_small.cu. A run has every eighth vector, so that eight threads read 128
// bytes in a row.
enum { BATCH_RUN_BITS = 2, RESIDENT_RUN_BITS = 1, GPU_RUN_SHIFT = 3, MOST_SMALL_STATES = 1 << 12 };

// The arrays with a float for each node.
enum {
    LEAN_BASE,    // f = base[label] + g
    LEAN_STRIDE,  // how far the last step moved the base
    LEAN_COARSE,  // the part of p that is constant on basins
    LEAN_LUMPING, // mu: a basin's mass over that of its red states
    LEAN_IMAGE,   // the slowest coarse mode, with a mass of 1
    LEAN_PULL,    // what the penalty adds to the residual
    LEAN_NODE_ARRAYS,
};

enum {
    LOWER_BITS = 5,    // of an item's number in its tile. They choose its row of the lower table of fields
    RATE_VARIANTS = 4, // of a factor: by the sign of the spin that flips, and by that of spin 0
    WIDEST_LANES = 16,
    AT_HAND_VALUES = 13 * WIDEST_LANES, // for the AtHand of lean/items.h
};

// Where the tables of lean/couplings.h lie, in bytes from the first.
typedef struct {
    size_t held_gain, lower, upper, lower_factors, upper_factors, at_hand, bytes;
    int stride; // values that have room for a field on each spin, and one more
} RateTables;

typedef struct {
    float cost; // 2 log2(e) times the slope
    int run_bits;
    int number_bits, place_bits, strip_bits; // of a patch of floats, as in lean/patch.h
    int high_bits;       // of an item's number, which a tile of its own shape serves; 0 where the cache does
    bool keeps_weights;  // in floats, though it has couplings
    bool has_wide_links; // as coarse/basins.h says
    size_t node_stride;  // floats from one array by node to the next
    size_t buffer_bytes; // of a team: its tables, and after those in floats a patch of one vector
    RateTables in_floats, in_doubles;
} LeanShape;
