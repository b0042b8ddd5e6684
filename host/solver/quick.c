// The quick scheme as a sequence of passes: kernels/common/quick_*.h.
#include "common/sizes.h"
#include "solver/cg.h"

enum { INVERSE_ITERATIONS = 4 };

static void find_coarse_modes(Run *run) {
    Batch *b = &run->batch;
    for (b->with.mode = 0; b->with.mode < COARSE_MODES; b->with.mode++) {
        if (b->with.mode == COARSE_SECOND ? !b->typical : b->with.mode == COARSE_EVEN && !b->folded) continue;
        queue(run, PASS_quick_seed);
        for (int i = 0; i < INVERSE_ITERATIONS; i++) {
            queue(run, PASS_solve);
            queue(run, PASS_quick_refine);
        }
    }
}

static void prepare(Run *run) {
    find_all_weights(run);
    queue(run, PASS_quick_narrow);
    queue(run, PASS_quick_descend);
    find_basins(run, run->batch.plateaus);
    queue(run, PASS_quick_flows);
    factor_nodes(run);
    find_coarse_modes(run);
}

static void start(Run *run) {
    queue(run, PASS_quick_begin);
    run->batch.phase = PHASE_ITERATE;
    queue(run, PASS_quick_start);
}

void queue_far_edges(Run *run, int colour) {
    Batch *b = &run->batch;
    const int far_bits = __builtin_ctzll(cube_pairs(b) * sizeof(float) / b->vector_bytes) - b->near_bits;
    b->with.colour = colour;
    for (b->with.far_pass = 0; b->with.far_pass < b->far_passes; b->with.far_pass++) {
        b->with.from = b->near_bits + far_bits * b->with.far_pass / b->far_passes;
        b->with.to = b->near_bits + far_bits * (b->with.far_pass + 1) / b->far_passes;
        queue(run, PASS_quick_far);
    }
}

static void direction(Run *run) {
    queue(run, PASS_quick_direction);
    queue_far_edges(run, BLACK);
    queue(run, PASS_quick_black);
}

static void ritz(Run *run) { queue(run, PASS_quick_ritz); }

static void advance(Run *run) {
    queue(run, PASS_quick_black_step);
    queue_far_edges(run, RED);
    queue(run, PASS_quick_red_step);
}

static void test(Run *run) {
    queue(run, PASS_quick_restrict);
    queue(run, PASS_unfold_sums);
    queue(run, PASS_solve);
    queue(run, PASS_quick_test);
}

static void conclude(Run *run) {
    queue(run, PASS_quick_rayleigh);
    queue(run, PASS_quick_conclude);
}

const Scheme QUICK_SCHEME = {prepare, start, direction, ritz, advance, test, conclude};
