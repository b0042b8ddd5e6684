// Fits a power of the size, or an exponential.
#include <math.h>
#include <stdlib.h>

#include "stats/exponents.h"

// The cube root of chi2/dof is nearly normal (Wilson and Hilferty).
bool is_poor_fit(Exponent fit) {
    const double deviations_at_one_percent = 2.326;
    if (fit.dof <= 0) return false;
    const double variance = 2 / (9.0 * fit.dof);
    return isfinite(fit.chi2) && cbrt(fit.chi2 / fit.dof) > 1 - variance + deviations_at_one_percent * sqrt(variance);
}

typedef struct {
    double x, y, error;
} Point;

// It frees the points.
static Exponent fit_line(Point *point, size_t points) {
    double x_sum = 0, y_sum = 0, spread = 0, moment = 0, variance = 0;
    for (size_t i = 0; i < points; i++) x_sum += point[i].x, y_sum += point[i].y;
    for (size_t i = 0; i < points; i++) {
        const double lever = point[i].x - x_sum / (double)points;
        spread += lever * lever;
        moment += lever * (point[i].y - y_sum / (double)points);
        variance += pow(lever * point[i].error, 2); // the points' own errors, carried through the fit
    }
    Exponent fit = {
        .value = points >= 2 ? moment / spread : NAN, .error = sqrt(variance) / spread, .dof = (int)points - 2};
    fit.a = (y_sum - fit.value * x_sum) / (double)points;
    for (size_t i = 0; fit.dof > 0 && i < points; i++)
        fit.chi2 += pow((point[i].y - fit.a - fit.value * point[i].x) / point[i].error, 2);
    free(point);
    return fit;
}

Exponent fit_power_law(const Size *sizes, size_t count, ValueWithError (*measure)(const Tally *)) {
    Point *point = zeroed(count, sizeof *point);
    size_t points = 0;
    for (size_t i = 0; i < count; i++) {
        const ValueWithError e = measure(&sizes[i].tally);
        if (e.value > 0 && sizes[i].size > 0)
            point[points++] = (Point){log(sizes[i].size), log(e.value), e.error / e.value};
    }
    return fit_line(point, points);
}

ValueWithError mean_gap_of(const Size *size) {
    const ValueWithError level = mean_level_of(&size->tally);
    return (ValueWithError){level.value / size->size, level.error / size->size};
}

Exponent fit_exponential(const Size *sizes, size_t count) {
    Point *point = zeroed(count, sizeof *point);
    size_t points = 0;
    for (size_t i = 0; i < count; i++) {
        const ValueWithError gap = mean_gap_of(&sizes[i]);
        if (isnormal(gap.value))
            point[points++] = (Point){-sizes[i].size, log2(gap.value), gap.error / gap.value / M_LN2};
    }
    return fit_line(point, points);
}

Exponent local_k(const Group *group, size_t i) { return fit_exponential(group->sizes + i - (i > 0), i ? 2 : 1); }

Exponent local_psi(const Group *group, size_t i) {
    return fit_power_law(group->sizes + i - (i > 0), i ? 2 : 1, mean_of);
}
