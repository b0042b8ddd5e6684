// The quick scheme as a sequence of passes: kernels/common/quick_*.h.
#include "common/sizes.h"
#include "solver/cg.h"

static void find_coarse_mode(Run *run, int mode, int inverse_iterations) {
    run->batch.with.mode = mode;
    queue(run, PASS_quick_seed);
    while (inverse_iterations--) {
        queue(run, PASS_solve);
        queue(run, PASS_quick_refine);
    }
}

static void prepare(Run *run) {
    find_all_weights(run);
    queue(run, PASS_quick_narrow);
    queue(run, PASS_quick_descend);
    find_basins(run, run->batch.plateaus);
    queue(run, PASS_quick_flows);
    factor_nodes(run);
    find_coarse_mode(run, COARSE_FIRST, 4);
    if (run->batch.typical) find_coarse_mode(run, COARSE_SECOND, 3);
    if (run->batch.folded) find_coarse_mode(run, COARSE_EVEN, 3);
}

static void start(Run *run) {
    if (run->round > 0) find_coarse_mode(run, COARSE_ROUGH, 1);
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
