// A Ritz value is within its residual of a level. If all that the subspace lacks lies above a pole, it is within the
// residual's square over its distance from that. Nothing here proves a pole, or that no level is missing. Both rest on
// the random start: a mode that the filters have raised G times as much as one in the subspace is itself in it, but for
// an angle of about BAD_LUCK / G.
#include "solver/subspace_errors.h"

#include <math.h>
#include <stddef.h>

#define BAD_LUCK 100.0
#define MARGIN 10.0 // for close neighbours, whose residuals add
enum { HALVINGS = 30 };

static double log_gain(const RitzValues *ritz, double level) {
    double sum = 0;
    for (const Filter *f = ritz->filter; f < ritz->filter + ritz->filters; f++)
        sum += log(cosh(f->degree * acosh(fmax(1, (f->centre - level) / f->half_width))));
    return sum;
}

// At least half of some spare vector lies above this, by Cantelli's inequality.
static double highest_held(const RitzValues *ritz) {
    double held = 0;
    for (int j = ritz->wanted + 1; j < ritz->vectors; j++) held = fmax(held, ritz->level[j] - ritz->residual[j]);
    return held;
}

// The highest level with that gain, or 0.
static double level_with_gain(const RitzValues *ritz, double gain) {
    double low = 0, high = ritz->top;
    for (int i = 0; i < HALVINGS; i++) {
        const double middle = (low + high) / 2;
        *(log_gain(ritz, middle) >= gain ? &low : &high) = middle;
    }
    return low;
}

// By which a level is moved, if it is coupled so strongly to another at that distance.
static double shift(double coupling, double distance) {
    return distance > coupling ? coupling * coupling / distance : coupling;
}

// Within a cluster, a level that is lacking shows only by its share of the residuals.
static double uncertainty(const RitzValues *ritz, int j, double pole) {
    return BAD_LUCK * shift(ritz->residual[j], (pole - ritz->level[j]) * BAD_LUCK / MARGIN);
}

// A wanted mode may hide among the spare vectors, where a little of the fast modes has raised its Ritz value.
void find_errors_from_outside(RitzValues *ritz) {
    const int last = ritz->wanted;
    for (int j = 0; j <= last; j++) ritz->error[j] = 0;
    if (ritz->is_whole) return;
    const double gain_of_pole = log(BAD_LUCK) + log_gain(ritz, highest_held(ritz));
    const double pole = level_with_gain(ritz, gain_of_pole), highest = ritz->level[last];
    for (int j = 1; j <= last; j++) ritz->error[j] = uncertainty(ritz, j, pole) / ritz->level[j];
    const double angle = exp(gain_of_pole - log_gain(ritz, highest));
    const double hiding_place = highest + fmax(ritz->top * angle * angle, (pole - highest) / 2);
    for (int j = last + 1; j < ritz->vectors && ritz->level[j] <= hiding_place; j++)
        ritz->error[last] = fmax(ritz->error[last], 1 - (ritz->level[j] - uncertainty(ritz, j, pole)) / highest);
}

double error_from_inside(const RitzValues *ritz, const double *K, const double *M) {
    const size_t n = (size_t)ritz->vectors;
    double worst = 0;
    for (size_t j = 1; j <= (size_t)ritz->wanted; j++) {
        double sum = 0;
        for (size_t i = 0; i < n; i++) {
            const size_t at = i < j ? i * n + j : j * n + i;
            const double coupling = fabs(K[at] - ritz->level[j] * M[at]) / sqrt(M[i * n + i] * M[j * n + j]);
            if (i != j) sum += shift(coupling, fabs(ritz->level[i] - ritz->level[j]));
        }
        const double error = 2 * sum / ritz->level[j];
        worst = error <= worst || isnan(worst) ? worst : error;
    }
    return worst;
}
