// The two scalars of a CG step: how far to go along p, and how much of p to keep.
#pragma once
#include "base/real.h"

// A quadratic form on the span of the iterate f and the step p.
typedef struct {
    Real ff, fp, pp;
} Form;

// The exact line search on the quotient K / M. Its least value, the lower root of det(K - root M) = 0, is
// K.ff / M.ff plus the drop that this returns, and lies at f + alpha p.
INLINE Real lowest_drop(Form K, Form M, Real *alpha) {
    const Real unit = unit_for(fabs(K.pp) + M.pp); // of p
    K.fp *= unit, M.fp *= unit;
    K.pp = K.pp * unit * unit, M.pp = M.pp * unit * unit;
    const Real per_mass = 1 / M.ff, base = K.ff * per_mass, overlap = M.fp * per_mass;
    const Real slope = (K.fp - base * M.fp) * per_mass;
    const Real curvature = (K.pp - base * M.pp) * per_mass - 2 * slope * overlap;
    const Real spread = M.pp * per_mass - overlap * overlap;
    const Real root = sqrt(curvature * curvature + 4 * spread * slope * slope);
    const Real drop = curvature > 0 ? -2 * slope * slope / (curvature + root) : (curvature - root) / (2 * spread);
    *alpha = unit * (drop / (slope - drop * overlap));
    return drop;
}

// Polak-Ribiere: beta = z.(r - old r) / (old z).(old r), and never negative.
INLINE Real polak_ribiere(Real z_r, Real z_old_r, Real old_z_old_r) {
    return z_r < z_old_r ? 0 : (z_r - z_old_r) / old_z_old_r;
}
