// Keeps each mean with the sums about it, so that a large offset costs no digits.
#include "stats/means.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static ColumnMean *column_named(Means *means, size_t hint, const char *name) {
    if (hint < means->count && strcmp(means->column[hint].name, name) == 0) return &means->column[hint];
    for (size_t i = 0; i < means->count; i++)
        if (strcmp(means->column[i].name, name) == 0) return &means->column[i];
    char *own = formatted("%s", name);
    APPEND(means->column, means->count) = (ColumnMean){.name = own};
    return &means->column[means->count - 1];
}

static void add_sums_about(ColumnMean *sum, ColumnMean part) {
    const double offset = part.mean - sum->mean;
    sum->second += part.second + offset * (2 * part.first + offset * part.weights.squares);
    sum->first += part.first + offset * part.weights.squares;
    sum->samples += part.samples;
    add_weights(&sum->weights, part.weights);
}

static void merge_mean(ColumnMean *into, ColumnMean other) {
    if (other.samples == 0) return;
    const ColumnMean before = *into;
    const double share = other.weights.sum / (before.weights.sum + other.weights.sum);
    *into = (ColumnMean){before.name, .mean = before.mean + share * (other.mean - before.mean)};
    if (before.samples) add_sums_about(into, before);
    add_sums_about(into, other);
}

void add_to_mean(Means *means, size_t hint, const char *name, double value, double log_weight) {
    ColumnMean *column = column_named(means, hint, name);
    const double weight = isnan(log_weight) ? 1 : exp(log_weight);
    if (isfinite(value)) merge_mean(column, (ColumnMean){.samples = 1, {weight, weight * weight}, value});
}

void merge_means(Means *into, const Means *other) {
    for (size_t i = 0; i < other->count; i++)
        merge_mean(column_named(into, i, other->column[i].name), other->column[i]);
}

void free_means(Means *means) {
    for (size_t i = 0; i < means->count; i++) free(means->column[i].name);
    free(means->column);
    *means = (Means){0};
}

// Without weights, the error is the usual one of a mean.
ValueWithError value_of_mean(const ColumnMean *m) {
    const double n = (double)m->samples;
    return (ValueWithError){n > 0 ? m->mean : NAN,
                            n > 1 ? sqrt(fmax(m->second, 0) * n / (n - 1)) / m->weights.sum : NAN};
}
