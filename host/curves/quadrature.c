// The rates are the squared singular values of the run's bidiagonal matrix B. B^T B is never formed, as that would lose
// the slow ones.
#include "curves/quadrature.h"

#include <math.h>
#include <stdlib.h>

#include "dense/lapack.h"

#define SMOOTHING_MARGIN                                                                                               \
    10.0 // a transform is a mean of the curve over a factor e in time, and so may hide some of an error
enum { TIMES_A_TRANSFORM = 4 }; // of a grid
#define LEAST_MODULUS 1e-16     // of 1 - E
#define CONTOUR_FACTOR 16.0     // the mean of 1 / |z - lambda| around the unit circle, for any 1 - |lambda| of a double

bool find_gauss_rule(const CurveStep *step, int steps, bool of_start, Terms *rule) {
    enum { DIAGONAL, UPPER, FIRST, MEANS, WORK, ARRAYS = WORK + 4 };
    const size_t n = (size_t)steps;
    double *array = calloc(ARRAYS * n, sizeof *array);
    *rule = (Terms){malloc(n * sizeof(Term)), steps};
    if (!array || !rule->term) {
        free(array), free(rule->term);
        *rule = (Terms){0};
        return false;
    }
    double *root = array + DIAGONAL * n, *upper = array + UPPER * n, *first = array + FIRST * n,
           *mean = array + MEANS * n;
    for (int k = 0; k < steps; k++) {
        root[k] = sqrt(step[k].energy);
        upper[k] = root[k] * step[k].fall;
        mean[k] = k % 2 ? -step[k].mean : step[k].mean; // CG's residuals alternate against Lanczos's vectors
    }
    first[0] = 1;
    const int columns = of_start ? 2 : 1, none = 0, one = 1;
    int failure;
    dbdsqr_("U", &steps, &columns, &none, &none, root, upper, first, &steps, NULL, &one, NULL, &one, array + WORK * n,
            &failure, 1);
    for (int k = 0; k < steps; k++)
        rule->term[k] = (Term){failure ? NAN : root[k] * root[k], first[k] * (of_start ? mean[k] : first[k]), false};
    free(array);
    return true;
}

// The error is an integral around the unit circle of lambda = 1 - E, on which |P| is least at 1 or at -1.
double widening_in_steps(const Terms *rule) {
    double log_ratio = 0;
    for (int k = 0; k < rule->count; k++)
        log_ratio += log(rule->term[k].rate / fmax(2 - rule->term[k].rate, LEAST_MODULUS));
    return CONTOUR_FACTOR * exp(2 * fmax(log_ratio, 0));
}

void count_in_steps(Terms *terms) {
    for (Term *term = terms->term; term < terms->term + terms->count; term++) {
        term->alternates = term->rate > 1;
        const double from_one = term->alternates ? fmax(2 - term->rate, LEAST_MODULUS) : term->rate;
        term->rate = -log1p(-fmin(from_one, 1 - LEAST_MODULUS));
    }
}

// z times the Laplace transform of the curve from a start, straight from the steps. The pivots of B^T B + z are sums of
// positive terms.
static double transform_of_steps(const CurveStep *step, int steps, double z) {
    double excess = z, load = 1, carried = 0, sum = 0;
    for (const CurveStep *at = step; at < step + steps; at++) {
        const double pivot = at->energy + excess, ratio = at->energy * at->fall / pivot;
        carried += at->mean;
        sum += z * load / pivot * carried;
        load *= ratio;
        carried *= ratio;
        excess = z + ratio * at->fall * excess;
    }
    return sum;
}

double misfit_of_rule(const CurveStep *step, const Terms *rule) {
    const TimeGrid grid = grid_for_rates(rule->term[rule->count - 1].rate, rule->term[0].rate);
    double largest = 0;
    for (int i = 1; i < grid.count; i += TIMES_A_TRANSFORM) {
        const double z = 1 / time_on_grid(grid, i);
        double misfit = -transform_of_steps(step, rule->count, z);
        for (int k = 0; k < rule->count; k++) misfit += rule->term[k].amplitude * z / (rule->term[k].rate + z);
        if (!(fabs(misfit) <= largest)) largest = isnan(misfit) ? INFINITY : fabs(misfit);
    }
    return SMOOTHING_MARGIN * largest;
}
