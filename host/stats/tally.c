// Moments are merged by Pebay's formulas, which lose nothing to cancellation.
#include "stats/tally.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static void merge_moments(Tally *a, const Tally *b) {
    a->samples += b->samples;
    a->flagged += b->flagged;
    if (b->count == 0) return;
    const double n = (double)(a->count + b->count), q = (double)b->count / n, p = (double)a->count / n;
    const double d = b->mean - a->mean, spread = n * p * q * d * d;
    a->m4 += b->m4 + spread * d * d * (p * p - p * q + q * q) + 6 * d * d * (p * p * b->m2 + q * q * a->m2) +
             4 * d * (p * b->m3 - q * a->m3);
    a->m3 += b->m3 + spread * d * (p - q) + 3 * d * (p * b->m2 - q * a->m2);
    a->m2 += b->m2 + spread;
    a->mean += q * d;
    a->count += b->count;
}

uint64_t *tally_bin(Tally *t, int64_t bin) {
    if (t->bins == 0) t->first_bin = bin;
    const int64_t end = t->first_bin + (int64_t)t->bins, slack = (int64_t)t->bins / 4;
    if (bin < t->first_bin || bin >= end) {
        const int64_t first = bin < t->first_bin ? bin - slack : t->first_bin;
        const size_t bins = (size_t)((bin >= end ? bin + 1 + slack : end) - first);
        uint64_t *wider = zeroed(bins, sizeof *wider);
        if (t->bins) memcpy(wider + (t->first_bin - first), t->histogram, t->bins * sizeof *wider);
        free(t->histogram);
        t->histogram = wider, t->first_bin = first, t->bins = bins;
    }
    return &t->histogram[bin - t->first_bin];
}

void tally_sample(Tally *tally, double barrier, bool flagged) {
    merge_moments(tally, &(Tally){.samples = 1, .flagged = flagged, .count = isfinite(barrier), .mean = barrier});
    if (isfinite(barrier)) ++*tally_bin(tally, (int64_t)floor(barrier * BINS_PER_UNIT));
}

void merge_tallies(Tally *into, const Tally *other) {
    merge_moments(into, other);
    for (size_t i = 0; i < other->bins; i++)
        if (other->histogram[i]) *tally_bin(into, other->first_bin + (int64_t)i) += other->histogram[i];
}

void free_tally(Tally *tally) {
    free(tally->histogram);
    *tally = (Tally){0};
}

Estimate width_of(const Tally *t) {
    if (t->count < 2) return (Estimate){NAN, NAN};
    const double n = (double)t->count, variance = t->m2 / (n - 1);
    const double variance_of_variance = (t->m4 / n - variance * variance * (n - 3) / (n - 1)) / n;
    return (Estimate){sqrt(variance), variance > 0 ? sqrt(variance_of_variance / variance) / 2 : 0};
}

Estimate mean_of(const Tally *t) {
    return (Estimate){t->count ? t->mean : NAN, width_of(t).value / sqrt((double)t->count)};
}

// The error is that of the delta method, which holds for a distribution of any shape.
Estimate skewness_of(const Tally *t) {
    if (t->count < 3 || !(t->m2 > 0)) return (Estimate){NAN, NAN};
    const double n = (double)t->count, width = sqrt(t->m2 / n), skewness = t->m3 / n / pow(width, 3);
    double sum = 0;
    for (size_t i = 0; i < t->bins; i++) {
        const double u = (((double)(t->first_bin + (int64_t)i) + 0.5) / BINS_PER_UNIT - t->mean) / width;
        sum += (double)t->histogram[i] * pow(u * u * u - 3 * u - skewness * (1.5 * u * u - 0.5), 2);
    }
    return (Estimate){skewness, sqrt(sum) / n};
}
