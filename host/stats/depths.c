// Computes the tail's quantiles, and the exponent eta through each three of them.
// Quantiles are read off the tally's own fine bins, within which P is interpolated. The errors are from a bootstrap.
#include "stats/depths.h"

#include <math.h>
#include <stdlib.h>

#include "stats/poisson.h"

// Each is about twice the one before the last. An eta takes every other of five in a row.
static const double DECADES[DEPTHS] = {0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 22, 30, 45, 60, 80, 100};
#define LEAST_ETA 0.05
#define MOST_ETA 20.0
#define DRIFT_ERRORS 2.0
enum { REPLICAS = 200, HALVINGS = 40 };

// What one histogram gives.
typedef struct {
    double place[DEPTHS]; // of each quantile, in bins
    double eta[ETA_DEPTHS];
} Reading;

// Where a line in u^eta through the first two meets the third. NaN if it does not.
static double eta_through(const double u[3], const double decades[3]) {
    const double wanted = (decades[2] - decades[1]) / (decades[1] - decades[0]);
    if (!(u[0] > 0 && u[0] < u[1] && u[1] < u[2])) return NAN;
    double low = LEAST_ETA, high = MOST_ETA;
    for (int left = HALVINGS; left > 0; left--) {
        const double eta = (low + high) / 2;
        if (expm1(eta * log(u[2] / u[1])) < -wanted * expm1(eta * log(u[0] / u[1])))
            low = eta;
        else
            high = eta;
    }
    return low > LEAST_ETA && high < MOST_ETA ? low : NAN;
}

static Reading read_histogram(const double *weight, size_t bins, int depths) {
    Reading r = {0};
    double total = 0, moment = 0, beyond = 0;
    for (size_t i = 0; i < bins; i++) total += weight[i], moment += weight[i] * ((double)i + 0.5);
    size_t end = bins;
    for (int d = depths - 1; d >= 0; d--) {
        const double wanted = total * pow(10, -DECADES[d]);
        while (end > 1 && beyond + weight[end - 1] < wanted) beyond += weight[--end];
        r.place[d] = (double)end - (wanted - beyond) / weight[end - 1];
    }
    for (int d = 0; d + 4 < depths; d++) {
        const double mean = moment / total, u[] = {r.place[d] - mean, r.place[d + 2] - mean, r.place[d + 4] - mean};
        r.eta[d] = eta_through(u, (double[]){DECADES[d], DECADES[d + 2], DECADES[d + 4]});
    }
    return r;
}

static double effective_beyond(const Tally *t, double place) {
    Weights beyond = {0};
    for (size_t i = t->bins; (double)i > place + 1; i--) add_weights(&beyond, weights_in(t, i - 1));
    return effective_samples(beyond);
}

// The standard deviation, or NaN if a tenth of the replicas gave nothing.
static double scatter_of(const double value[REPLICAS]) {
    double count = 0, sum = 0, squares = 0;
    for (int i = 0; i < REPLICAS; i++)
        if (isfinite(value[i])) count++, sum += value[i];
    for (int i = 0; i < REPLICAS; i++)
        if (isfinite(value[i])) squares += pow(value[i] - sum / count, 2);
    return count > 0.9 * REPLICAS ? sqrt(squares / (count - 1)) : NAN;
}

// Against the logarithm of the depth, by least squares with the errors that are known. `place` has each one's depth.
static double slope_of(const Depths *depths, const int *place, const Reading *r) {
    double total = 0, centre = 0, spread = 0, moment = 0;
    for (int i = 0; i < depths->locals; i++) {
        const double weight = pow(depths->local[i].eta.error, -2);
        total += weight;
        centre += weight * log2(depths->local[i].decades[1]);
    }
    for (int i = 0; i < depths->locals; i++) {
        const double weight = pow(depths->local[i].eta.error, -2),
                     lever = log2(depths->local[i].decades[1]) - centre / total;
        spread += weight * lever * lever;
        moment += weight * lever * r->eta[place[i]];
    }
    return moment / spread;
}

static void add_errors(Depths *depths, const Reading *found, const Reading *replica) {
    double value[REPLICAS];
    int place[ETA_DEPTHS] = {0};
    for (int d = 0; d < depths->quantiles; d++) {
        for (int i = 0; i < REPLICAS; i++) value[i] = replica[i].place[d];
        depths->quantile[d].barrier.error = scatter_of(value) / BINS_PER_UNIT;
    }
    for (int d = 0; d + 4 < depths->quantiles; d++) {
        for (int i = 0; i < REPLICAS; i++) value[i] = replica[i].eta[d];
        const LocalEta local = {{DECADES[d], DECADES[d + 2], DECADES[d + 4]}, {found->eta[d], scatter_of(value)}};
        if (isnan(local.eta.value) || !(local.eta.error > 0)) continue;
        place[depths->locals] = d;
        depths->local[depths->locals++] = local;
    }
    if (depths->locals < 2) return;
    for (int i = 0; i < REPLICAS; i++) value[i] = slope_of(depths, place, &replica[i]);
    depths->drift = (ValueWithError){slope_of(depths, place, found), scatter_of(value)};
}

// Without errors.
static Reading find_quantiles(const Tally *t, Depths *depths) {
    if (t->count == 0) return (Reading){0};
    double *weight = zeroed(t->bins, sizeof *weight);
    resample(t, NULL, weight);
    const Reading found = read_histogram(weight, t->bins, DEPTHS);
    free(weight);
    for (int d = 0; d < DEPTHS; d++) {
        const Quantile quantile = {
            DECADES[d], {barrier_at(t, found.place[d]), NAN}, effective_beyond(t, found.place[d])};
        if (!(quantile.beyond >= LEAST_BEYOND)) break;
        depths->quantile[depths->quantiles++] = quantile;
    }
    return found;
}

Reach reach_of(const Tally *t) {
    Depths depths = {0};
    find_quantiles(t, &depths);
    return (Reach){depths.quantiles ? DECADES[depths.quantiles - 1] : 0,
                   depths.quantiles < DEPTHS ? DECADES[depths.quantiles] : INFINITY};
}

Depths find_depths(const Tally *t) {
    Depths depths = {.drift = {NAN, NAN}};
    const Reading found = find_quantiles(t, &depths);
    double *weight = zeroed(t->bins, sizeof *weight);
    Reading *replica = zeroed(REPLICAS, sizeof *replica);
    Generator generator = {0};
    for (int i = 0; depths.quantiles && i < REPLICAS; i++) {
        resample(t, &generator, weight);
        replica[i] = read_histogram(weight, t->bins, depths.quantiles);
    }
    add_errors(&depths, &found, replica);
    free(weight), free(replica);
    return depths;
}

bool eta_drifts(const Depths *depths) { return fabs(depths->drift.value) > DRIFT_ERRORS * depths->drift.error; }
