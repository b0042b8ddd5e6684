// Linear CG for (L - pole w) x = load, with x held on some states. base/grounded.h says how a solve is posed.
// Proofs and passages rest on it.
#pragma once
#include "cg/setup.h"

// After more states have been held.
INLINE void refactor_grounded(Driver *d) {
    if (!has_nodes(d->stage)) return;
    assemble_free_nodes(d);
    run(d, PASS_leak_held_states);
    run(d, PASS_factor_nodes, 0, d->stage->pattern.nodes);
}

INLINE void solve_for_grounded_residual(Driver *d) {
    if (!has_nodes(d->stage)) return;
    is_fine(d->stage) ? run(d, PASS_scatter_grounded) : run(d, PASS_restrict_grounded);
    is_fine(d->stage) ? run(d, PASS_solve_nodes, false) : run(d, PASS_solve_coarse, false);
    run(d, PASS_share_node_solution);
}

INLINE void grounded_iteration(Driver *d) {
    solve_for_grounded_residual(d);    // z = the solve on the nodes, plus r / diagonal unless each state is one
    run(d, PASS_grounded_beta);        // beta = r.z / old (r.z)
    run(d, PASS_grounded_direction);   // p = z + beta p
    run(d, PASS_solve_unjoined, true); // but on states that touch only the others, K p = 0
    run(d, PASS_grounded_product);     // K p
    run(d, PASS_grounded_alpha);       // alpha = r.z / p.Kp
    run(d, PASS_grounded_step);        // x += alpha p, r -= alpha K p
    run(d, PASS_judge_grounded_step);
}

// Takes the samples that are at the start of a solve, and selects them at its end. Only a fresh residual is trusted.
INLINE void solve_grounded(Driver *d) {
    any_in(d, PHASE_START);
    run(d, PASS_solve_unjoined, false);
    while (any_in(d, PHASE_START)) {
        run(d, PASS_grounded_residual);
        run(d, PASS_judge_grounded_residual);
        while (any_in(d, PHASE_ITERATE)) grounded_iteration(d);
    }
    any_in(d, PHASE_CONCLUDE);
}
