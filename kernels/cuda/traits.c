// How work is laid out for a GPU: which samples a block keeps, and how the others are cut up.
#include "backend.h"
#include "cuda/shapes.h"

enum { WARP_STATE_BITS = 9, LISTED_SIZES = 6 }; // a sample of up to 2^9 states takes one warp
enum { MOST_RESIDENT_STATES = 1 << 16 }; // at 2^17 the batch driver is about as fast, and far faster for one sample

// A block's small arrays must fit the least shared memory, 64 KiB. With more basins than these, their factor would keep
// a workstation's multiprocessor for longer than the batch driver takes for the whole sample.
enum { MOST_RESIDENT_NODES = 576, MOST_SMALL_BYTES = 62 << 10 };

// A block cannot be stopped. In doubles it gives a sample so many iterations times its states, or a third of a second
// where they run at 1/64 speed. In floats a launch is one run of CG, which is short.
enum { MOST_STATE_ITERATIONS = 1 << 24, MOST_RESIDENT_ITERATIONS = 2048 };

typedef struct {
    int most_threads;
    int threads[LISTED_SIZES]; // for 2^WARP_STATE_BITS states, and for each doubling; then the most
    size_t states_a_processor; // in a batch, so that a launch stays far below a display's watchdog
} ResidentShape;

// The sizes for floats were the fastest on an H200.
static const ResidentShape IN_FLOATS = {THREADS_IN_FLOATS, {WARP, 64, 128, 128, 256, 512}, 1 << 20};
static const ResidentShape IN_DOUBLES = {THREADS_IN_DOUBLES, {WARP, 64, 128, 256, 256, 256}, 1 << 17};

// This sets the order of sums, so it depends on the problem alone.
static int block_threads(const ResidentShape *shape, size_t states) {
    const int doublings = __builtin_ctzll(states) - WARP_STATE_BITS;
    return doublings < 0 ? WARP : doublings < LISTED_SIZES ? shape->threads[doublings] : shape->most_threads;
}

static int iterations_in_doubles(size_t states) {
    const size_t iterations = MOST_STATE_ITERATIONS / states;
    return iterations < MOST_RESIDENT_ITERATIONS ? (int)iterations : MOST_RESIDENT_ITERATIONS;
}

// Few samples climb with a proof, so the red-black kernel has none.
static Residence residence(const Traits *traits, const Stage *stage) {
    const size_t states = stage->space.states;
    if (states > MOST_RESIDENT_STATES || (proves(stage) && !is_lean(stage))) return (Residence){0};
    const bool in_floats = is_lean(stage) && !proves(stage);
    const ResidentShape *shape = in_floats ? &IN_FLOATS : &IN_DOUBLES;
    const int threads = block_threads(shape, states);
    return (Residence){.threads = threads,
                       .teams = traits->processors * (shape->most_threads / threads),
                       .most_samples = traits->processors * (int)(shape->states_a_processor / states),
                       .in_floats = in_floats,
                       .has_two_kernels = in_floats,
                       .most_nodes = MOST_RESIDENT_NODES,
                       .most_iterations = in_floats ? 0 : iterations_in_doubles(states),
                       .most_small_bytes = MOST_SMALL_BYTES};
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
        .float_bin_bytes = GPU_FLOAT_BIN_BYTES,
        .pass_work = 2e9,
        .processors = processors,
        .residence = residence};
}
