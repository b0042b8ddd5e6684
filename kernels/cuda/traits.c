// How work is laid out for a GPU: which samples a block keeps, and how the others are cut up.
#include "backend.h"
#include "cuda/shapes.h"

enum { WARP_STATE_BITS = 9, LISTED_SIZES = 6 }; // a sample of up to 2^9 states takes one warp
enum { MOST_RESIDENT_NODES = 512 };             // each warp's sums over them must fit the least shared memory, 64 KiB

typedef struct {
    int most_threads;
    int threads[LISTED_SIZES]; // for 2^WARP_STATE_BITS states, and for each doubling; then the most
    size_t most_states;        // of a sample
    size_t states_a_processor; // in a launch: some tens of milliseconds, far below a display's watchdog
} ResidentShape;

// The sizes for floats were the fastest on an H200. At 2^19 states the batch driver is as fast there for many samples,
// and seven times as fast for one. The limit for doubles keeps the longest possible sample well under a second.
static const ResidentShape SHAPES[] = {
    [STAGE_LEAN] = {THREADS_IN_FLOATS, {WARP, 64, 128, 128, 256, 512}, 1 << 16, 1 << 20},
    [STAGE_RED_BLACK] = {THREADS_IN_DOUBLES, {WARP, 64, 128, 256, 256, 256}, 1 << 15, 1 << 16},
};

// This sets the order of sums, so it depends on the problem alone.
static int block_threads(const ResidentShape *shape, size_t states) {
    const int doublings = __builtin_ctzll(states) - WARP_STATE_BITS;
    return doublings < 0 ? WARP : doublings < LISTED_SIZES ? shape->threads[doublings] : shape->most_threads;
}

static Residence residence(const Traits *traits, StageKind stage_kind, size_t states, int nodes) {
    const ResidentShape *shape = &SHAPES[stage_kind];
    if (states > shape->most_states || nodes > MOST_RESIDENT_NODES) return (Residence){0};
    const int threads = block_threads(shape, states);
    return (Residence){.threads = threads,
                       .teams = traits->processors * (shape->most_threads / threads),
                       .most_samples = traits->processors * (int)(shape->states_a_processor / states),
                       .in_floats = stage_kind == STAGE_LEAN};
}

Traits cuda_traits(int processors) {
    return (Traits){
        .remote = true,
        .vector_bytes = 16,
        .tile_states = GPU_TILE_STATES,
        // A tile has 512 items either way. Any L2 holds 4 MiB of neighbours. A patch in strips has 512 bytes in a row.
        .lean = {2 * GPU_TILE_STATES, GPU_TILE_STATES / 2, .cached_bits = 20, .high_bits = 6},
        // Strips of 128 bytes, and no fewer near bits than a tile has.
        .red_black = {GPU_TILE_STATES / 2, .cached_bits = 17, .near_bits = 15, .far_bits = 7, .least_near_bits = 11},
        .width = SLOT_THREADS,
        .bin_bytes = GPU_BIN_BYTES,
        .pass_work = 2e6,
        .processors = processors,
        .residence = residence};
}
