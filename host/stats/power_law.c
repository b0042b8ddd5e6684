// Fits a power of the size.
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

Exponent fit_power_law(const Size *sizes, size_t count, ValueWithError (*measure)(const Tally *)) {
    double *x = zeroed(3 * count, sizeof *x), *y = x + count, *error = y + count, x_sum = 0, y_sum = 0;
    size_t points = 0;
    for (size_t i = 0; i < count; i++) {
        const ValueWithError e = measure(&sizes[i].tally);
        if (!(e.value > 0 && sizes[i].size > 0)) continue;
        x_sum += x[points] = log(sizes[i].size);
        y_sum += y[points] = log(e.value);
        error[points++] = e.error / e.value;
    }
    double spread = 0, moment = 0, variance = 0;
    for (size_t i = 0; i < points; i++) {
        const double lever = x[i] - x_sum / (double)points;
        spread += lever * lever;
        moment += lever * (y[i] - y_sum / (double)points);
        variance += pow(lever * error[i], 2); // the points' own errors, carried through the fit
    }
    Exponent fit = {
        .value = points >= 2 ? moment / spread : NAN, .error = sqrt(variance) / spread, .dof = (int)points - 2};
    fit.a = (y_sum - fit.value * x_sum) / (double)points;
    for (size_t i = 0; fit.dof > 0 && i < points; i++) fit.chi2 += pow((y[i] - fit.a - fit.value * x[i]) / error[i], 2);
    free(x);
    return fit;
}

Exponent local_psi(const Group *group, size_t i) {
    return fit_power_law(group->sizes + i - (i > 0), i ? 2 : 1, mean_of);
}
