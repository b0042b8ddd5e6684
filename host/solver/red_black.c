// The red-black scheme as a sequence of passes: kernels/red_black.
#include "base/indexing.h"
#include "solver/cg.h"

static void find_coarse_mode(Driver *run, int mode, int inverse_iterations) {
    queue(run, PASS_seed_coarse_mode, mode);
    while (inverse_iterations--) {
        queue(run, PASS_solve_nodes, false);
        queue(run, PASS_refine_coarse_mode, mode);
    }
}

static void prepare(Driver *run) {
    find_all_weights(run);
    queue(run, PASS_narrow_weights);
    queue(run, PASS_descend_by_pairs);
    find_basins(run, run->stage.energy.plateaus);
    queue(run, PASS_sum_flows_by_pairs);
    find_factors(run);
    find_coarse_mode(run, COARSE_FIRST, 4);
    if (run->stage.energy.calibrated) find_coarse_mode(run, COARSE_SECOND, 3);
    if (run->stage.space.folded) find_coarse_mode(run, COARSE_EVEN, 3);
}

static void start(Driver *run) {
    if (run->round > 0) find_coarse_mode(run, COARSE_ROUGH, 1);
    queue(run, PASS_begin_red_black);
    run->batch.phase = PHASE_ITERATE;
    queue(run, PASS_start_red_black);
}

void queue_far_edges(Driver *run, int colour) {
    for (int far_pass = 0; far_pass < run->stage.far_passes; far_pass++) queue(run, PASS_far_product, colour, far_pass);
}

static void direction(Driver *run) {
    queue(run, PASS_direction);
    queue_far_edges(run, BLACK);
    queue(run, PASS_black_product);
}

static void ritz(Driver *run) { queue(run, PASS_line_search); }

static void advance(Driver *run) {
    queue(run, PASS_black_step);
    queue_far_edges(run, RED);
    queue(run, PASS_red_step);
}

static void test(Driver *run) {
    queue(run, PASS_restrict_pairs);
    queue(run, PASS_unfold_sums);
    queue(run, PASS_solve_nodes, false);
    queue(run, PASS_judge_step);
}

static void conclude(Driver *run) {
    queue(run, PASS_exact_quotient);
    queue(run, PASS_conclude_red_black);
}

const Scheme RED_BLACK_SCHEME = {prepare, start, direction, ritz, advance, test, conclude};
