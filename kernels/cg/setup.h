// The set-up that the schemes share, as passes: weights, basins and the factor of the preconditioner.
#pragma once
#include "base/batch.h"
#include "base/pass_list.h"

INLINE void begin_samples(Driver *d) {
    any_in(d, PHASE_ANY);
    run(d, PASS_begin_sample);
    follow(d, PHASE_START);
}

INLINE void judge_energies(Driver *d) {
    run(d, PASS_judge_range);
    if (d->stage->counts_minima) run(d, PASS_count_minima);
}

INLINE void prepare_energies(Driver *d) {
    begin_samples(d);
    run(d, PASS_find_energies);
    judge_energies(d);
}

INLINE void prepare_weights(Driver *d) {
    prepare_energies(d);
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

INLINE bool any_with_too_many_basins(Driver *d) {
    run(d, PASS_list_roots);
    run(d, PASS_judge_basins);
    return any_in(d, PHASE_MERGE);
}

INLINE void merge_shallow_basins(Driver *d) {
    while (any_with_too_many_basins(d)) {
        run(d, PASS_clear_exits);
        run(d, PASS_find_exits);
        run(d, PASS_merge_basins);
        follow_links(d);
    }
    any_in(d, PHASE_START);
}

// Of single states, with the flows between them.
INLINE void find_basins(Driver *d) {
    if (has_pins(d->stage)) run(d, PASS_hide_pinned_states);
    run(d, PASS_mark_states, false);
    run(d, PASS_descend);
    if (has_pins(d->stage)) run(d, PASS_gather_pinned_states, false);
    if (d->stage->space.kind == SPACE_CUBE) drain_plateaus(d);
    if (has_pins(d->stage)) run(d, PASS_gather_pinned_states, true);
    follow_links(d);
    if (d->stage->merges) merge_shallow_basins(d);
    name_basins(d);
    run(d, PASS_mark_states, true);
    run(d, PASS_sum_flows);
}

INLINE void assemble_free_nodes(Driver *d) {
    run(d, PASS_assemble_nodes);
    if (works_on_pairs(d->stage) || !has_pins(d->stage)) return;
    run(d, PASS_pin_nodes);
    run(d, PASS_leak_to_pinned_nodes);
}

// Samples whose factors are up to date skip this.
INLINE void find_factors(Driver *d) {
    assemble_free_nodes(d);
    run(d, PASS_factor_nodes, 0, d->stage->pattern.nodes);
}
