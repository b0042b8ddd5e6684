// The set-up that both schemes share, as passes: weights, basins and the factor of the preconditioner.
#pragma once
#include "base/batch.h"
#include "base/pass_list.h"

INLINE void prepare_weights(Driver *d) {
    any_in(d, PHASE_ANY);
    run(d, PASS_begin_sample);
    follow(d, PHASE_START);
    run(d, PASS_find_energies);
    run(d, PASS_judge_range);
    run(d, PASS_find_weights);
    run(d, PASS_sum_weights);
}

INLINE void drain_plateaus(Driver *d) {
    run(d, PASS_mark_flats);
    run(d, PASS_begin_moving);
    while (any_in(d, PHASE_MOVING)) {
        run(d, PASS_drain);
        run(d, PASS_settle);
    }
    any_in(d, PHASE_START);
}

// Of steepest descent, to their ends.
INLINE void follow_links(Driver *d) {
    run(d, PASS_begin_moving);
    while (any_in(d, PHASE_MOVING)) {
        run(d, PASS_jump);
        run(d, PASS_settle);
    }
    any_in(d, PHASE_START);
}

// Labels each state with the minimum that its link leads to.
INLINE void name_basins(Driver *d) {
    run(d, PASS_list_roots);
    run(d, PASS_number_roots);
    run(d, PASS_label_basins);
}

// Samples whose factors are up to date skip this.
INLINE void find_factors(Driver *d) {
    run(d, PASS_assemble_nodes);
    run(d, PASS_factor_nodes, 0, d->stage->pattern.nodes);
}
