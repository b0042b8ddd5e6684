// The statics, and the runs that a relaxation curve is made from, as passes. kernels/curves has the formulas.
// A run waits for the host at the end of each segment of steps, and host/solver/curve_runs.c takes it on from there.
#pragma once
#include "cg/setup.h"

INLINE void find_statics(Driver *d) {
    prepare_energies(d);
    run(d, PASS_weigh_for_statics);
    if (d->stage->space.kind == SPACE_CUBE) run(d, PASS_sum_spin_pairs);
    run(d, PASS_conclude_statics);
}

INLINE void prepare_curves(Driver *d) {
    prepare_energies(d);
    run(d, PASS_seek_ground);
    run(d, PASS_keep_ground);
    run(d, PASS_find_weights);
    run(d, PASS_sum_weights);
}

INLINE void pose_component(Driver *d, int component) {
    run(d, PASS_pose_observable, component);
    if (has_pins(d->stage)) run(d, PASS_clear_absorbed, CURVE_R);
}

INLINE void multiply_by_generator(Driver *d) {
    run(d, PASS_curve_product);
    if (has_pins(d->stage)) run(d, PASS_clear_absorbed, CURVE_PRODUCT);
}

// For a time in which so many jumps are expected.
INLINE void begin_advance(Driver *d, int expected) {
    run(d, PASS_pose_start);
    run(d, PASS_mark_start);
    run(d, PASS_begin_jumps, expected);
}

INLINE void jump_iteration(Driver *d, int expected) {
    multiply_by_generator(d);
    run(d, PASS_jump_start); // p -= L p / (w fastest)
    run(d, PASS_judge_jump, expected);
}

INLINE void begin_lanczos_run(Driver *d, int component) {
    if (has_start(d->stage)) run(d, PASS_trim_start);
    run(d, PASS_measure_observable);
    run(d, PASS_begin_lanczos, component);
}

INLINE void lanczos_iteration(Driver *d) {
    run(d, PASS_curve_direction);   // r is centred and gets the norm 1; p = r + beta p
    multiply_by_generator(d);       // L p / w, and e = p.Lp
    run(d, PASS_take_curve_energy); // e, from its parts
    run(d, PASS_curve_residual);    // r -= L p / (w e)
    run(d, PASS_judge_curve_step);  // beta = |r|
}
