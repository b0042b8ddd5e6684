// What the red-black scheme does around its iteration, as passes.
#pragma once
#include "cg/pair_steps.h"

INLINE void prepare_red_black(Driver *d) {
    prepare_weights(d);
    prepare_basins_of_pairs(d);
}

INLINE bool may_have_modes(const Driver *d) { return d->stage->deflates && d->round > 0; }

// f = 0, and the first step is a mode of the basins plus noise.
INLINE void start_red_black(Driver *d) {
    find_factors(d);
    if (may_have_modes(d)) {
        run(d, PASS_weigh_last_mode);
        if (d->stage->magnetises) run(d, PASS_sum_by_spin, false);
        run(d, PASS_restrict_pairs, false);
        run(d, PASS_keep_image);
    }
    run(d, PASS_choose_start);
    follow(d, PHASE_ITERATE);
    run(d, PASS_first_step);
}

// Orthogonal to the found modes.
INLINE void search_line(Driver *d) {
    if (may_have_modes(d)) run(d, PASS_sum_mode_overlaps);
    run(d, PASS_line_search);
    if (may_have_modes(d)) run(d, PASS_project_out_modes);
}

INLINE void precondition_pairs(Driver *d) {
    if (d->stage->vectors) run(d, PASS_measure_step);
    run(d, PASS_restrict_pairs, false);
    run(d, PASS_coarse_correction);
}

INLINE void judge_pairs(Driver *d) {
    run(d, PASS_judge_step);
    if (!d->stage->vectors) return;
    follow(d, PHASE_RENEW);
    run(d, PASS_renew_residual);
    run(d, PASS_resume_steps);
    follow(d, PHASE_ITERATE);
}

INLINE void conclude_red_black(Driver *d) {
    run(d, PASS_exact_quotient); // E = f.Lf / f.wf afresh, in doubles
    run(d, PASS_judge_level);
}
