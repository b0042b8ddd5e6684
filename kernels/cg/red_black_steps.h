// What the red-black scheme does around its iteration, as passes.
#pragma once
#include "cg/setup.h"

INLINE void prepare_red_black(Driver *d) {
    prepare_weights(d);
    if (d->stage->rung == RUNG_FLOATS) run(d, PASS_narrow_weights);
    run(d, PASS_descend_by_pairs);
    if (d->stage->energy.plateaus) drain_plateaus(d);
    find_basins(d);
    run(d, PASS_sum_flows_by_pairs);
    find_factors(d);
    // The numbers count inverse iterations.
    run(d, PASS_find_coarse_mode, COARSE_FIRST, 4);
    if (d->stage->energy.calibrated) run(d, PASS_find_coarse_mode, COARSE_SECOND, 3);
    if (d->stage->space.folded) run(d, PASS_find_coarse_mode, COARSE_EVEN, 3);
}

// f = 0, and the first step is a mode of the basins plus noise.
INLINE void start_red_black(Driver *d) {
    run(d, PASS_choose_start);
    follow(d, PHASE_ITERATE);
    run(d, PASS_first_step);
}

INLINE void precondition_pairs(Driver *d) {
    run(d, PASS_restrict_pairs);
    run(d, PASS_coarse_correction);
}

INLINE void conclude_red_black(Driver *d) {
    run(d, PASS_exact_quotient); // E = f.Lf / f.wf afresh, in doubles
    if (proves(d->stage)) run(d, PASS_keep_red_black_mode);
    run(d, PASS_judge_level);
}
