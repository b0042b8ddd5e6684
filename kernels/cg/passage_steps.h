// A passage's committor solve or time solve: a grounded solve that is right on every state, however light.
//
// An elimination solves it at once, and a second solve shows that it has. Elsewhere CG settles the heavy states, and
// fixed steps then the light ones. Where those stall, CG runs again.
#pragma once
#include "cg/grounded_steps.h"

INLINE void prepare_passage(Driver *d) {
    prepare_weights(d);
    if (has_basins(d->stage)) find_basins(d);
    find_factors(d);
    run(d, PASS_free_all_states);
    run(d, PASS_pose_passage);
    run(d, PASS_hold_pinned_states);
    run(d, PASS_begin_passage);
}

// p = z, and the largest z / x.
INLINE void measure_correction(Driver *d) {
    solve_for_grounded_residual(d);
    run(d, PASS_grounded_direction);
    run(d, PASS_measure_passage);
}

INLINE void run_cg_on_passage(Driver *d) {
    do grounded_iteration(d);
    while (any_in(d, PHASE_ITERATE));
    if (any_in(d, PHASE_CONCLUDE)) run(d, PASS_resume_passage); // rounding has broken it off
    any_in(d, PHASE_START);
    run(d, PASS_resume_passage);
}

// Leaves each sample's flux or time as its level, and its verdict.
INLINE void find_passage(Driver *d) {
    prepare_passage(d);
    while (any_in(d, PHASE_START)) {
        run(d, PASS_grounded_residual); // r = load - L x, afresh
        measure_correction(d);
        run(d, PASS_judge_passage);
        run(d, PASS_relax_passage); // x += a fixed step along z, unless it is the turn of CG
        if (any_in(d, PHASE_ITERATE)) run_cg_on_passage(d);
    }
    any_in(d, PHASE_CHECK);
    run(d, PASS_grounded_residual);
    run(d, PASS_load_rounding); // r = what rounding may have hidden of it
    measure_correction(d);
    run(d, PASS_judge_rounding);
}
