// The mean of each column that an option has added to the rows. Samples may have weights.
#pragma once
#include "stats/tally.h"

// Over the samples that have a value.
typedef struct {
    char *name;
    uint64_t samples;
    Weights weights;
    double mean;
    double first, second; // sums of the squared weight times the distance from the mean, and times its square
} ColumnMean;

// In the order in which the columns were first met.
typedef struct {
    ColumnMean *column;
    size_t count;
} Means;

// `hint` is where the column is likely to be. A value that is not finite is left out.
void add_to_mean(Means *means, size_t hint, const char *name, double value, double log_weight);
void merge_means(Means *into, const Means *other);
void free_means(Means *means);
ValueWithError value_of_mean(const ColumnMean *mean);
