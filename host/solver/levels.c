// Restores the unit of time, and widens bounds by the rounding of the problem itself.
#include "solver/levels.h"

#include <math.h>

#define EXPONENT_ROUNDING 2e-15 // relative, of (U - Umin) / T as it is summed
#define LEAST_EXPONENT 50.0     // stands for the rounding of the exponentials and of the quotient
#define PRINTED_ROUNDING 4e-14  // so that bounds stay within the tolerance when they are rounded outwards to 15 digits

double in_own_unit(const Problem *problem, double level) {
    const double log_unit = problem->network.log_unit;
    const double half_unit = log_unit ? exp(log_unit / 2) : 1; // the whole may overflow where a level does not
    return level * half_unit * half_unit;
}

Verdict keep_levels(const Problem *problem, int levels, Verdict verdict, const double *found, double *kept) {
    for (int k = 0; k < levels; k++) {
        const double level = in_own_unit(problem, found[k]);
        if (!(isnormal(level) && level > 0))
            verdict = verdict == VERDICT_OK ? VERDICT_RANGE : verdict;
        else if (verdict == VERDICT_OK)
            kept[k] = level;
        else // an earlier stage's bound on E1 stands unless this one has a better
            kept[k] = k == 0 ? fmin(kept[k], level) : NAN;
    }
    return verdict;
}

// The relative change of a level that rounding the weights and conductances could make. A potential's energies are
// given.
static double weights_rounding(const Problem *problem, const Outcome *outcome, double temperature) {
    const double ground = problem->space.kind == SPACE_LATTICE ? 0 : fabs(outcome->ground_energy) / temperature;
    return EXPONENT_ROUNDING * (LEAST_EXPONENT + outcome->span + ground + fabs(problem->network.log_unit));
}

// Any Rayleigh quotient is an upper bound.
void set_bounds(teq_result *result, const Problem *problem, const Stage *stage, const Outcome *outcome,
                Verdict verdict) {
    const double rounding = weights_rounding(problem, outcome, stage->temperature);
    result->e1_lower = verdict == VERDICT_OK ? in_own_unit(problem, outcome->proven) * fmax(1 - rounding, 0) : 0;
    result->e1_upper = result->e1 > 0 ? result->e1 * (1 + rounding) : INFINITY;
}

bool has_narrow_bounds(const teq_result *result, double tolerance) {
    return result->e1_upper <= result->e1_lower * (1 + tolerance - PRINTED_ROUNDING);
}

#define LEAST_ERROR 1e-11 // that a row claims, as its level is printed to 12 digits

double claimed_error(double error, double tolerance) { return fmax(error, fmin(tolerance, LEAST_ERROR)); }

int compare_doubles(const void *first, const void *second) {
    const double *x = first, *y = second;
    return (*x > *y) - (*x < *y);
}
