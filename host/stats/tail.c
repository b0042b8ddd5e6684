// Fits ln Q(u) = a - b u^eta to the tail of the rescaled distribution. Least squares on deviance residuals
// is Poisson maximum likelihood, so sparse and empty bins have their right weight. Weighted samples enter as the
// counts that their effective number of plain ones would give, so that the fit means the same for both.
#include <cminpack.h>
#include <math.h>
#include <stdlib.h>

#include "stats/exponents.h"
#include "stats/poisson.h"

enum { REPLICAS = 200, LEAST_IN_TAIL = 100, LEAST_FILLED_BINS = 6, MOST_BINS = 4000, PARAMETERS = 3 };
#define FIT_TOLERANCE 1e-10 // of the deviance, and of the parameters
#define EMPTY_REACH 3.0     // empty bins this far past the last sample count too

typedef struct {
    TailRange range;
    size_t bins;
    double total, count[MOST_BINS];
} Tail;

// Adds one size, with each fine bin split among the bins of u that it covers.
static void add_size(Tail *tail, const double *count, size_t fine_bins) {
    double n = 0, sum = 0, squares = 0;
    for (size_t i = 0; i < fine_bins; i++) n += count[i], sum += count[i] * ((double)i + 0.5);
    for (size_t i = 0; i < fine_bins; i++) squares += count[i] * pow((double)i + 0.5 - sum / n, 2);
    const double width = sqrt(squares / (n - 1)), span = 1 / (width * tail->range.bin);
    if (!(width > 0)) return;
    tail->total += n;
    for (size_t i = 0; i < fine_bins; i++) {
        const double low = (((double)i - sum / n) / width - tail->range.from) / tail->range.bin;
        for (size_t bin = (size_t)fmax(low, 0); count[i] > 0 && (double)bin < low + span && bin < MOST_BINS; bin++)
            tail->count[bin] += count[i] * (fmin(low + span, (double)bin + 1) - fmax(low, (double)bin)) / span;
    }
}

// With a generator, the counts are drawn afresh, and so are the means and widths. False if the tail is too thin.
static bool collect_tail(Tail *tail, const Size *sizes, size_t size_count, TailRange range, Generator *generator) {
    *tail = (Tail){.range = range};
    for (const Size *size = sizes; size < sizes + size_count; size++) {
        const Tally *t = &size->tally;
        double *count = zeroed(t->bins, sizeof *count);
        resample(t, generator, count);
        for (size_t i = 0; t->is_weighted && i < t->bins; i++) count[i] *= t->weights.sum / t->weights.squares;
        add_size(tail, count, t->bins);
        free(count);
    }
    const size_t most = (size_t)fmin(MOST_BINS, (range.to - range.from) / range.bin + 1e-9);
    double in_tail = 0;
    int filled = 0;
    for (size_t bin = 0; bin < most; bin++) {
        if (tail->count[bin] == 0) continue;
        in_tail += tail->count[bin];
        filled++;
        tail->bins = (size_t)fmin((double)most, (double)bin + 1 + EMPTY_REACH / range.bin);
    }
    return in_tail >= LEAST_IN_TAIL && filled >= LEAST_FILLED_BINS;
}

// The parameters are ln Q(1), its slope there, and eta: far less correlated than a, b and eta.
static double expected_count(const Tail *tail, const double *p, size_t bin) {
    double sum = 0;
    for (int node = -1; node <= 1; node += 2) { // two-point Gauss quadrature
        const double u = tail->range.from + tail->range.bin * ((double)bin + 0.5 + node * 0.28867513459481287);
        sum += exp(fmin(p[0] - p[1] * expm1(p[2] * log(u)) / p[2], 100));
    }
    return fmax(tail->total * tail->range.bin * sum / 2, 1e-300);
}

// As MINPACK calls it. A negative result stops the fit.
static int deviances(void *data, int bins, int parameters, const double *p, double *residual, int purpose) {
    const Tail *tail = data;
    (void)parameters, (void)purpose;
    for (int bin = 0; bin < bins; bin++) {
        const double n = tail->count[bin], expected = expected_count(tail, p, (size_t)bin);
        const double deviance = 2 * (expected - n + (n > 0 ? n * (log(n) - log(expected)) : 0));
        if (isnan(deviance)) return -1;
        residual[bin] = copysign(sqrt(fmax(deviance, 0)), n - expected);
    }
    return 0;
}

// By Levenberg and Marquardt's method.
static bool fit_parameters(Tail *tail, double p[PARAMETERS]) {
    enum { LAST_CONVERGED = 4 }; // of MINPACK's reasons to stop, which start at 1
    const int bins = (int)tail->bins, work_size = (bins + 5) * PARAMETERS + bins;
    double *residual = zeroed((size_t)bins + work_size, sizeof *residual);
    int order[PARAMETERS];
    const int reason =
        lmdif1(deviances, tail, bins, PARAMETERS, p, residual, FIT_TOLERANCE, order, residual + bins, work_size);
    free(residual);
    return reason > 0 && reason <= LAST_CONVERGED && isfinite(p[2]);
}

static double bootstrap_error(Tail *tail, const Size *sizes, size_t count, const double best[PARAMETERS]) {
    Generator generator = {0};
    Tally etas = {0};
    for (int replica = 0; replica < REPLICAS; replica++) {
        double p[PARAMETERS] = {best[0], best[1], best[2]};
        collect_tail(tail, sizes, count, tail->range, &generator);
        if (tail->bins > PARAMETERS && fit_parameters(tail, p) && fabs(p[2]) < 100)
            tally_sample(&etas, (Observation){p[2], .log_weight = NAN});
    }
    const double error = etas.count > REPLICAS * 9 / 10 ? width_of(&etas).value : NAN;
    free_tally(&etas);
    return error;
}

Exponent fit_tail(const Size *sizes, size_t count, TailRange range) {
    Tail *tail = zeroed(1, sizeof *tail);
    double p[PARAMETERS] = {-1.6, 1.2, 1.5};
    Exponent fit = {.value = NAN};
    if (collect_tail(tail, sizes, count, range, NULL) && fit_parameters(tail, p)) {
        fit = (Exponent){.value = p[2], .dof = -PARAMETERS, .a = p[0] + p[1] / p[2], .b = p[1] / p[2]};
        for (size_t bin = 0; bin < tail->bins; bin++) { // Pearson's statistic, where it holds
            const double expected = expected_count(tail, p, bin);
            if (expected >= 5 && !sizes->tally.is_weighted)
                fit.chi2 += pow(tail->count[bin] - expected, 2) / expected, fit.dof++;
        }
        if (fit.dof < 0) fit.dof = 0;
        if (isnan(fit.error = bootstrap_error(tail, sizes, count, p))) fit.value = NAN;
    }
    free(tail);
    return fit;
}

Exponent implied_width(Exponent eta) {
    return (Exponent){.value = 1 - 1 / eta.value, .error = eta.error / (eta.value * eta.value)};
}
