// The method: deflated, preconditioned conjugate gradients, for every model and every device.
//
// It minimises E = f.Lf / f.wf, with f orthogonal to the constant and to the modes found so far. Here f = phi / phi_0,
// w holds the Boltzmann weights, and (L f)_x = sum_y c_xy (f_x - f_y), where c_xy = w_x W(x -> y).
// conjugate.h has the formulas for alpha and beta.
//
// Whoever includes this first defines a `Driver`, with the fields `stage` and `round`, and
//   run(d, pass, arguments...)  runs a pass on the selected samples
//   any_in(d, phase)            selects the samples that are in a phase, and tells whether there are any
//   follow(d, phase)            selects those of the selected samples that have moved on to a phase
// The batch driver queues each pass for many samples. A resident driver takes one sample through them all.
#pragma once
#include "cg/lean_steps.h"
#include "cg/red_black_steps.h"
#include "cg/ritz_steps.h"

// CG on the red states of the cube, in floats. The black ones touch only red ones, and are solved for at a shift sigma.
// That leaves the operator S. A renewal applies it to f in place of p, with sigma = E, and so forms r afresh.
INLINE void lean_iteration(Driver *d, bool is_split) {
    run(d, PASS_first_sweep);           // p = z + beta p
    solve_black_states(d, is_split);    // their values for p, and the forms L and w on it
    run(d, PASS_plan_step);             // alpha and E, from the lower root of det(K - dE M) = 0
    run(d, PASS_red_sweep);             // f += alpha p, and r = (S - (E - sigma) mu w) f by recurrence
    run(d, PASS_restrict_pairs, false); // r by basin
    run(d, PASS_lean_correction);       // z = r / diagonal + the solves on the basins and on the spins
    run(d, PASS_judge_sweeps);          // beta = z.(r - old r) / old (z.r); renews, or stops on r.z / (E f.wf)
}

// The same in doubles, with vectors on both colours, so that it can keep several modes apart.
INLINE void red_black_iteration(Driver *d) {
    run(d, PASS_direction);     // p = z + beta p
    run(d, PASS_black_product); // solves for p on the black states; the forms K = L - E w and M = w on {f, p}
    search_line(d);             // alpha and E, from the lower root of det(K - dE M) = 0
    run(d, PASS_black_step);    // f += alpha p, and r = (L - E w) f by recurrence
    run(d, PASS_red_step);      // the same, with the red half of the product
    precondition_pairs(d);      // z = r / diagonal + the solves on the basins and on the spins
    judge_pairs(d);             // beta = z.(r - old r) / old (z.r); stops on r.z / (E f.wf)
}

// The same on a lattice or any graph, with one product a step. It goes on to the gap test, which is linear CG.
INLINE void rayleigh_iteration(Driver *d) {
    run(d, PASS_rayleigh_direction);  // p = z + beta p
    run(d, PASS_rayleigh_product);    // L p, and the forms L and w on {f, p}
    run(d, PASS_plan_rayleigh_step);  // alpha and E, from the lower root of det(K - dE M) = 0
    run(d, PASS_rayleigh_step);       // f += alpha p, and r = (L - E w) f by recurrence
    run(d, PASS_restrict_rayleigh);   // r by basin
    run(d, PASS_solve_coarse, false); // z = r / diagonal + the solve on the basins
    run(d, PASS_judge_rayleigh_step); // beta = z.(r - old r) / old (z.r); renews, tests or stops on r.z / (E f.wf)
}

INLINE void find_level_on_basins(Driver *d) {
    prepare_weights(d);
    run(d, PASS_invert_conductances);
    find_basins(d);
    find_factors(d);
    run(d, PASS_start_on_basins);
    while (any_in(d, PHASE_ITERATE)) rayleigh_iteration(d);
}

// Locally optimal CG (LOBPCG) on one vector, in doubles and on any space.
INLINE void ritz_iteration(Driver *d) {
    run(d, PASS_prolong, VECTOR_Z); // z = the solve on the nodes, plus r / diagonal if those are coarse
    deflate_search_space(d);        // z -= its parts along the constant and the found modes
    run(d, PASS_gram_matrices);     // the forms L and w on {f, z, last step}
    run(d, PASS_ritz_step);         // the mixture of those with the least E
    run(d, PASS_advance_iterate);   // f = that mixture
    remove_modes(d, VECTOR_F, ONCE);
    find_residual(d);  // r = (L - E w) f
    judge_residual(d); // solves for r on the nodes; stops on r.z / (E f.wf)
}

INLINE void iterate_to_the_end(Driver *d, Scheme scheme) {
    if (scheme == SCHEME_LEAN)
        for (bool is_split; any_lean_iteration(d, &is_split);) lean_iteration(d, is_split);
    else
        while (any_in(d, PHASE_ITERATE)) scheme == SCHEME_RITZ ? ritz_iteration(d) : red_black_iteration(d);
}

#define BY_SCHEME(step, d)                                                                                             \
    (scheme == SCHEME_LEAN ? step##_lean(d) : scheme == SCHEME_RITZ ? step##_ritz(d) : step##_red_black(d))

// For the schemes that may take several runs. Leaves each sample's levels and its verdict.
INLINE void find_levels(Driver *d, Scheme scheme) {
    BY_SCHEME(prepare, d);                                   // energies, weights, basins, factor
    for (d->round = 0; any_in(d, PHASE_START); d->round++) { // once for each level and sector
        BY_SCHEME(start, d);
        iterate_to_the_end(d, scheme);
        if (any_in(d, PHASE_CONCLUDE)) BY_SCHEME(conclude, d);
    }
}
