// Fits a power of the size.
#include <gsl/gsl_fit.h>
#include <math.h>
#include <stdlib.h>

#include "stats/exponents.h"

Exponent fit_power_law(const Size *sizes, size_t count, Estimate (*measure)(const Tally *)) {
    double *x = zeroed(3 * count, sizeof *x), *y = x + count, *error = y + count, centre = 0, spread = 0, unused[4];
    size_t points = 0;
    for (size_t i = 0; i < count; i++) {
        const Estimate e = measure(&sizes[i].tally);
        if (!(e.value > 0 && sizes[i].size > 0)) continue;
        centre += x[points] = log(sizes[i].size);
        y[points] = log(e.value);
        error[points++] = e.error / e.value;
    }
    Exponent fit = {.value = NAN, .dof = (int)points - 2};
    if (points >= 2)
        gsl_fit_linear(x, 1, y, 1, points, &fit.a, &fit.value, &unused[0], &unused[1], &unused[2], &unused[3]);
    for (size_t i = 0; points >= 2 && i < points; i++) {
        const double lever = x[i] - centre / (double)points;
        spread += lever * lever;
        fit.error += pow(lever * error[i], 2);
        if (fit.dof > 0) fit.chi2 += pow((y[i] - fit.a - fit.value * x[i]) / error[i], 2);
    }
    fit.error = sqrt(fit.error) / spread; // the points' own errors, carried through the fit
    free(x);
    return fit;
}
