// The two scalars of a CG step: how far to go along p, and how much of p to keep.
#pragma once
#include <math.h>

// A quadratic form on the span of the iterate f and the step p.
typedef struct {
    double ff, fp, pp;
} Form;

// The exact line search on the quotient K / M. Its least value, the lower root of det(K - root M) = 0, is
// K.ff / M.ff plus the drop that this returns, and lies at f + alpha p.
INLINE double lowest_drop(Form K, Form M, double *alpha) {
    const double per_mass = 1 / M.ff, base = K.ff * per_mass, overlap = M.fp * per_mass;
    const double slope = (K.fp - base * M.fp) * per_mass;
    const double curvature = (K.pp - base * M.pp) * per_mass - 2 * slope * overlap;
    const double spread = M.pp * per_mass - overlap * overlap;
    const double root = sqrt(curvature * curvature + 4 * spread * slope * slope);
    const double drop = curvature > 0 ? -2 * slope * slope / (curvature + root) : (curvature - root) / (2 * spread);
    *alpha = drop / (slope - drop * overlap);
    return drop;
}

// Polak-Ribiere: beta = z.(r - old r) / (old z).(old r), and never negative.
INLINE double polak_ribiere(double z_r, double z_old_r, double old_z_old_r) {
    return z_r < z_old_r ? 0 : (z_r - z_old_r) / old_z_old_r;
}
