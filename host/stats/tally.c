// Accumulates the moments and the histogram of barriers.
// Moments are merged by Pebay's formulas, which lose nothing to cancellation.
#include "stats/tally.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define DEVIATIONS_IN_ERROR 2.0 // an estimate states its error at 95%

static void merge_moments(Tally *a, const Tally *b) {
    if (b->samples) a->is_weighted = b->is_weighted;
    a->samples += b->samples;
    a->flagged += b->flagged;
    a->flagged_weight += b->flagged_weight;
    a->estimated += b->estimated;
    a->squared_errors += b->squared_errors;
    if (b->count == 0) return;
    const double n = a->weights.sum + b->weights.sum, q = b->weights.sum / n, p = a->weights.sum / n;
    const double d = b->mean - a->mean, spread = n * p * q * d * d;
    a->m4 += b->m4 + spread * d * d * (p * p - p * q + q * q) + 6 * d * d * (p * p * b->m2 + q * q * a->m2) +
             4 * d * (p * b->m3 - q * a->m3);
    a->m3 += b->m3 + spread * d * (p - q) + 3 * d * (p * b->m2 - q * a->m2);
    a->m2 += b->m2 + spread;
    a->mean += q * d;
    a->count += b->count;
    add_weights(&a->weights, b->weights);
}

// It frees the old array.
static void *widened(void *old, size_t old_count, size_t offset, size_t count, size_t size) {
    char *wider = zeroed(count, size);
    if (old) memcpy(wider + offset * size, old, old_count * size);
    free(old);
    return wider;
}

void add_to_bin(Tally *t, int64_t bin, uint64_t count, Weights weights) {
    if (t->bins == 0) t->first_bin = bin;
    const int64_t end = t->first_bin + (int64_t)t->bins, slack = (int64_t)t->bins / 4;
    if (bin < t->first_bin || bin >= end) {
        const int64_t first = bin < t->first_bin ? bin - slack : t->first_bin;
        const size_t bins = (size_t)((bin >= end ? bin + 1 + slack : end) - first),
                     offset = (size_t)(t->first_bin - first);
        t->histogram = widened(t->histogram, t->bins, offset, bins, sizeof *t->histogram);
        if (t->is_weighted) t->bin_weights = widened(t->bin_weights, t->bins, offset, bins, sizeof *t->bin_weights);
        t->first_bin = first, t->bins = bins;
    }
    t->histogram[bin - t->first_bin] += count;
    if (t->is_weighted) add_weights(&t->bin_weights[bin - t->first_bin], weights);
}

void tally_sample(Tally *tally, Observation sample) {
    const bool is_weighted = !isnan(sample.log_weight);
    const double weight = is_weighted ? exp(sample.log_weight) : 1;
    const double error = sample.is_estimate && isfinite(sample.barrier + sample.error) ? sample.error : 0;
    const Tally one = {.is_weighted = is_weighted,
                       .samples = 1,
                       .flagged = sample.flagged,
                       .estimated = sample.is_estimate,
                       .squared_errors = error * error,
                       .count = isfinite(sample.barrier),
                       .weights = {weight, weight * weight},
                       .flagged_weight = sample.flagged ? weight : 0,
                       .mean = sample.barrier};
    merge_moments(tally, &one);
    if (one.count) add_to_bin(tally, (int64_t)floor(sample.barrier * BINS_PER_UNIT), 1, one.weights);
}

void merge_tallies(Tally *into, const Tally *other) {
    merge_moments(into, other);
    for (size_t i = 0; i < other->bins; i++)
        if (other->histogram[i])
            add_to_bin(into, other->first_bin + (int64_t)i, other->histogram[i], weights_in(other, i));
}

void free_tally(Tally *tally) {
    free(tally->histogram), free(tally->bin_weights);
    *tally = (Tally){0};
}

// By the delta method, which holds for a distribution of any shape. A sample moves the figure by its share of the
// weights times a cubic in u = (barrier - mean) / width, whose coefficients rise from the constant.
static double error_of(const Tally *t, const double cubic[4]) {
    const double width = sqrt(t->m2 / t->weights.sum);
    double sum = 0;
    for (size_t i = 0; width > 0 && i < t->bins; i++) {
        const double u = (barrier_at(t, (double)i + 0.5) - t->mean) / width;
        sum += weights_in(t, i).squares * pow(cubic[0] + u * (cubic[1] + u * (cubic[2] + u * cubic[3])), 2);
    }
    return sqrt(sum) / t->weights.sum;
}

static ValueWithError scatter_of(const Tally *t) {
    const double n = effective_samples(t->weights);
    if (t->count < 2 || !(n > 1)) return (ValueWithError){NAN, NAN};
    const double variance = t->m2 / (t->weights.sum - t->weights.sum / n), width = sqrt(variance);
    if (t->is_weighted) return (ValueWithError){width, width * error_of(t, (double[]){-0.5, 0, 0.5, 0})};
    const double variance_of_variance = (t->m4 / n - variance * variance * (n - 3) / (n - 1)) / n;
    return (ValueWithError){width, variance > 0 ? sqrt(variance_of_variance / variance) / 2 : 0};
}

double stated_error_of(const Tally *t) { return t->count ? sqrt(t->squared_errors / (double)t->count) : 0; }

// The errors are cautious, so the whole correction is uncertain.
ValueWithError width_of(const Tally *t) {
    const ValueWithError scatter = scatter_of(t);
    const double noise = stated_error_of(t) / DEVIATIONS_IN_ERROR;
    if (noise == 0 || isnan(scatter.value)) return scatter;
    const double width = sqrt(fmax(scatter.value * scatter.value - noise * noise, 0));
    return (ValueWithError){width, hypot(scatter.error, scatter.value - width)};
}

ValueWithError mean_of(const Tally *t) {
    const double share = t->is_weighted ? error_of(t, (double[]){0, 1, 0, 0}) : 1 / sqrt((double)t->count);
    return (ValueWithError){t->count ? t->mean : NAN, scatter_of(t).value * share};
}

// The bins' middles are first moved so that their mean is the true one, which makes a lone value exact.
ValueWithError mean_level_of(const Tally *t) {
    if (t->count == 0) return (ValueWithError){NAN, NAN};
    double shift = t->mean, mean = 0, squares = 0;
    for (size_t i = 0; i < t->bins; i++)
        shift -= weights_in(t, i).sum / t->weights.sum * barrier_at(t, (double)i + 0.5);
    for (size_t i = 0; i < t->bins; i++)
        if (t->histogram[i])
            mean += weights_in(t, i).sum / t->weights.sum * exp(-barrier_at(t, (double)i + 0.5) - shift);
    for (size_t i = 0; i < t->bins; i++)
        if (t->histogram[i])
            squares += weights_in(t, i).squares * pow(exp(-barrier_at(t, (double)i + 0.5) - shift) / mean - 1, 2);
    const double n = effective_samples(t->weights);
    return (ValueWithError){mean, n > 1 ? mean * sqrt(squares * n / (n - 1)) / t->weights.sum : NAN};
}

ValueWithError skewness_of(const Tally *t) {
    if (t->count < 3 || !(t->m2 > 0)) return (ValueWithError){NAN, NAN};
    const double skewness = t->m3 / t->weights.sum / pow(t->m2 / t->weights.sum, 1.5);
    return (ValueWithError){skewness, error_of(t, (double[]){skewness / 2, -3, -1.5 * skewness, 1})};
}

ValueWithError share_of(const Tally *t, Weights some) {
    const double share = fmin(some.sum / t->weights.sum, 1), other_squares = fmax(t->weights.squares - some.squares, 0);
    return (ValueWithError){share,
                            hypot((1 - share) * sqrt(some.squares), share * sqrt(other_squares)) / t->weights.sum};
}

ValueWithError mean_weight_of(const Tally *t) {
    const double n = (double)t->count, mean = t->weights.sum / n;
    return (ValueWithError){mean, sqrt(fmax(t->weights.squares / n - mean * mean, 0) / (n - 1))};
}
