// What the red-black scheme does around its iteration, as passes.
#pragma once
#include "cg/setup.h"

INLINE void find_coarse_mode(Driver *d, int which, int inverse_iterations) {
    run(d, PASS_seed_coarse_mode, which);
    while (inverse_iterations--) {
        run(d, PASS_solve_nodes, false);
        run(d, PASS_refine_coarse_mode, which);
    }
}

INLINE void prepare_red_black(Driver *d) {
    prepare_weights(d);
    run(d, PASS_narrow_weights);
    run(d, PASS_descend_by_pairs);
    if (d->stage->energy.plateaus) drain_plateaus(d);
    find_basins(d);
    run(d, PASS_sum_flows_by_pairs);
    find_factors(d);
    find_coarse_mode(d, COARSE_FIRST, 4);
    if (d->stage->energy.calibrated) find_coarse_mode(d, COARSE_SECOND, 3);
    if (d->stage->space.folded) find_coarse_mode(d, COARSE_EVEN, 3);
}

// f = 0, and the first step is a mode of the basins plus noise.
INLINE void start_red_black(Driver *d) {
    if (d->round > 0) find_coarse_mode(d, COARSE_ROUGH, 1);
    run(d, PASS_choose_start);
    follow(d, PHASE_ITERATE);
    run(d, PASS_first_step);
}

INLINE void precondition_pairs(Driver *d) {
    run(d, PASS_restrict_pairs);
    run(d, PASS_unfold_sums);
    run(d, PASS_solve_nodes, false);
}

INLINE void conclude_red_black(Driver *d) {
    run(d, PASS_exact_quotient); // E = f.Lf / f.wf afresh, in doubles
    run(d, PASS_judge_level);
}
