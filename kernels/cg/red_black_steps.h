// What the red-black scheme does around its iteration, as passes.
#pragma once
#include "cg/setup.h"

INLINE void prepare_magnetisation(Driver *d) {
    run(d, PASS_sum_spin_flows);
    run(d, PASS_keep_spin_sums, SPIN_FLOW);
    if (d->stage->space.folded) return;
    run(d, PASS_sum_by_spin, true);
    run(d, PASS_keep_spin_sums, SPIN_MOMENT);
}

// Floats never meet a barrier so high that the sectors need a factor each.
INLINE bool refactors(const Driver *d) { return d->stage->rung == RUNG_DOUBLES; }

INLINE void find_even_coarse_mode(Driver *d) {
    if (refactors(d)) {
        run(d, PASS_tie_mirrors, true);
        find_factors(d);
    }
    run(d, PASS_find_coarse_mode, COARSE_EVEN, 3);
    if (refactors(d)) run(d, PASS_tie_mirrors, false);
}

INLINE void prepare_red_black(Driver *d) {
    prepare_weights(d);
    if (d->stage->rung == RUNG_FLOATS) run(d, PASS_narrow_weights);
    run(d, PASS_descend_by_pairs);
    if (d->stage->energy.plateaus) drain_plateaus(d);
    follow_links(d);
    if (d->stage->merges) merge_shallow_basins(d);
    name_basins(d);
    run(d, PASS_sum_flows_by_pairs);
    find_factors(d);
    if (d->stage->magnetises) prepare_magnetisation(d);
    // The numbers count inverse iterations.
    run(d, PASS_find_coarse_mode, COARSE_FIRST, 4);
    if (may_stop_loosely(d->stage)) run(d, PASS_find_coarse_mode, COARSE_SECOND, 3);
    if (d->stage->space.folded) find_even_coarse_mode(d);
}

INLINE bool may_have_modes(const Driver *d) { return d->stage->deflates && d->round > 0; }

// f = 0, and the first step is a mode of the basins plus noise.
INLINE void start_red_black(Driver *d) {
    if (refactors(d)) find_factors(d);
    if (may_have_modes(d)) {
        run(d, PASS_weigh_last_mode);
        if (d->stage->magnetises) run(d, PASS_sum_by_spin, false);
        run(d, PASS_restrict_pairs);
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
    run(d, PASS_restrict_pairs);
    run(d, PASS_coarse_correction);
}

INLINE void judge_pairs(Driver *d) {
    run(d, PASS_judge_step);
    if (!d->stage->renews) return;
    follow(d, PHASE_RENEW);
    run(d, PASS_renew_residual);
    run(d, PASS_resume_steps);
    follow(d, PHASE_ITERATE);
}

INLINE void conclude_red_black(Driver *d) {
    run(d, PASS_exact_quotient); // E = f.Lf / f.wf afresh, in doubles
    run(d, PASS_judge_level);
}
