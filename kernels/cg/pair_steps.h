// The set-up that the lean and the red-black scheme share, as passes: from the weights to the coarse modes.
#pragma once
#include "cg/setup.h"

INLINE void prepare_magnetisation(Driver *d) {
    run(d, PASS_sum_spin_flows);
    run(d, PASS_keep_spin_sums, SPIN_FLOW);
    if (d->stage->space.folded) return;
    run(d, PASS_sum_by_spin, true);
    run(d, PASS_keep_spin_sums, SPIN_MOMENT);
}

// It leaves the odd sector's factor to be made again.
INLINE void find_even_coarse_mode(Driver *d) {
    run(d, PASS_tie_mirrors, true);
    find_factors(d);
    run(d, PASS_find_coarse_mode, COARSE_EVEN, 3);
    run(d, PASS_tie_mirrors, false);
}

INLINE void prepare_basins_of_pairs(Driver *d) {
    run(d, PASS_descend_by_pairs);
    if (d->stage->energy.plateaus) drain_plateaus(d);
    follow_links(d);
    if (d->stage->merges) merge_shallow_basins(d);
    name_basins(d);
    run(d, PASS_sum_flows_by_pairs);
    find_factors(d);
    // The numbers count inverse iterations.
    run(d, PASS_find_coarse_mode, COARSE_FIRST, 4);
    if (d->stage->magnetises) prepare_magnetisation(d);
    if (may_stop_loosely(d->stage)) run(d, PASS_find_coarse_mode, COARSE_SECOND, 3);
    if (d->stage->space.folded) find_even_coarse_mode(d);
}
