// The proof that no level lies below a pole just under the one found, where the states are too many to eliminate.
//
// Hold some states, and let K = L - pole w. A positive vector shows that K is positive on the free ones. The rest of
// its inertia is then that of a small matrix, with a column for each held state.
#pragma once
#include "cg/grounded_steps.h"

// Holds more and more states, until there is one.
INLINE void find_positive_vector(Driver *d) {
    while (any_in(d, PHASE_HOLD)) {
        do {
            run(d, PASS_nominate_state);
            run(d, PASS_hold_nominee);
        } while (any_in(d, PHASE_HOLD));
        any_in(d, PHASE_START);
        refactor_grounded(d);
        run(d, PASS_load_positive);
        solve_grounded(d);
        run(d, PASS_find_slack);
        run(d, PASS_judge_slack);
    }
}

// Takes the samples that a scheme is sure of, and leaves their lower bounds.
INLINE void prove_level(Driver *d) {
    any_in(d, PHASE_DONE);
    run(d, PASS_begin_proof);
    follow(d, PHASE_HOLD);
    run(d, PASS_keep_lowest_mode);
    run(d, PASS_free_all_states);
    run(d, PASS_sum_roots);
    if (has_pins(d->stage)) run(d, PASS_hold_pinned_states);
    find_positive_vector(d);
    while (any_in(d, PHASE_COLUMN)) {
        run(d, PASS_start_column);
        run(d, PASS_pose_column);
        solve_grounded(d);
        run(d, PASS_multiply_columns);
        run(d, PASS_judge_column); // after the last, tests the small matrix
    }
}
