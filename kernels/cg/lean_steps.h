// What the lean scheme does around its iteration, as passes.
#pragma once
#include "cg/pair_steps.h"

// A proof has weights in doubles beside those of the set-up.
INLINE void prepare_lean(Driver *d) {
    begin_samples(d);
    run(d, PASS_narrow_couplings);
    run(d, PASS_survey_energies);
    judge_energies(d);
    run(d, PASS_weigh_pairs);
    if (proves(d->stage)) {
        run(d, PASS_find_energies);
        run(d, PASS_find_weights);
    }
    run(d, PASS_sum_weights);
    prepare_basins_of_pairs(d);
    find_factors(d);
    run(d, PASS_survey_rates);
    run(d, PASS_restrict_pairs, true);
    run(d, PASS_keep_lumping);
}

// f is a mode of the basins plus noise. The first iteration is a renewal.
INLINE void start_lean(Driver *d) {
    if (d->round > 0) find_factors(d);
    run(d, PASS_choose_lean_start);
    follow(d, PHASE_ITERATE);
    run(d, PASS_seed_noise);
}

// Selects the samples that take the next iteration. Those whose f is split for it wait until the others are done.
INLINE bool any_lean_iteration(Driver *d, bool *is_split) {
    *is_split = !any_in(d, PHASE_ITERATE);
    return !*is_split || any_in(d, PHASE_RENEW);
}

INLINE void solve_black_states(Driver *d, bool is_split) {
    if (is_split) {
        run(d, PASS_renew_black);
        run(d, PASS_renew_red);
    } else {
        run(d, PASS_black_sweep);
    }
}

INLINE void conclude_lean(Driver *d) { run(d, PASS_judge_lean_level); }
