// What the Ritz scheme does around its iteration, as passes.
#pragma once
#include "cg/setup.h"

enum { ONCE = 1, TWICE = 2 };

INLINE void prepare_ritz(Driver *d) {
    prepare_weights(d);
    run(d, PASS_find_diagonal);
    if (has_basins(d->stage)) find_basins(d);
}

// Removes the constant and the found modes from a vector, whose overlaps with them the last pass has left.
// Doing it once leaves rounding, which a slower mode would amplify.
INLINE void remove_modes(Driver *d, int vector, int times) {
    for (int left = times; left > 0; left--) {
        const bool find_new_overlaps = left > 1;
        run(d, PASS_sum_overlaps, vector);
        run(d, PASS_deflate, vector, find_new_overlaps);
    }
}

INLINE void deflate_search_space(Driver *d) {
    remove_modes(d, VECTOR_Z, d->round > 0 ? TWICE : ONCE);
    if (d->stage->basis == NARROW_BASIS) return;
    // Over many steps the kept vectors gather rounding along slower modes, which the Ritz step would seize on.
    for (int kept = VECTOR_STEP; kept < WIDE_BASIS; kept++) {
        run(d, PASS_find_overlaps, kept);
        remove_modes(d, kept, ONCE);
    }
}

// From r on the states to the solution on the nodes.
INLINE void solve_for_residual(Driver *d, bool normalise) {
    if (is_fine(d->stage)) {
        run(d, PASS_scatter_to_nodes);
        run(d, PASS_solve_nodes, normalise);
    } else {
        run(d, PASS_restrict_to_basins);
        run(d, PASS_solve_coarse, normalise);
    }
}

// Inverse iteration on the nodes, from noise: f = L^-1 w f.
INLINE void find_coarse_start(Driver *d) {
    find_factors(d);
    run(d, PASS_seed_nodes);
    for (int left = is_fine(d->stage) ? 2 : 3;; left--) {
        run(d, PASS_prolong, VECTOR_F);
        remove_modes(d, VECTOR_F, TWICE);
        if (left == 0) break;
        run(d, PASS_find_overlaps, VECTOR_F);
        run(d, PASS_sum_overlaps, VECTOR_F); // for the norm
        run(d, PASS_weigh_iterate);
        solve_for_residual(d, true);
    }
    run(d, PASS_apply_laplacian);
}

INLINE void find_residual(Driver *d) {
    run(d, PASS_apply_laplacian);
    if (has_pins(d->stage)) run(d, PASS_clear_pinned_states, VECTOR_Z);
    run(d, PASS_rayleigh_quotient);
    run(d, PASS_form_residual);
}

INLINE void judge_residual(Driver *d) {
    if (has_nodes(d->stage)) {
        if (d->round > 0) find_factors(d); // for samples whose shift has moved
        solve_for_residual(d, false);
    }
    run(d, PASS_judge_iterate);
}

INLINE void start_ritz(Driver *d) {
    run(d, PASS_begin_level);
    if (!any_in(d, PHASE_ITERATE)) return;
    if (has_nodes(d->stage)) find_coarse_start(d);
    run(d, PASS_judge_start);
    run(d, PASS_start_vector);
    if (has_pins(d->stage)) {
        run(d, PASS_clear_pinned_states, VECTOR_F);
        run(d, PASS_find_overlaps, VECTOR_F);
    }
    remove_modes(d, VECTOR_F, TWICE);
    find_residual(d);
    judge_residual(d);
}

INLINE void conclude_ritz(Driver *d) {
    run(d, PASS_conclude_level);
    while (d->stage->counts_levels && any_in(d, PHASE_COUNT)) {
        find_factors(d); // of L - pole w
        run(d, PASS_count_pivots);
        run(d, PASS_judge_count);
    }
}
