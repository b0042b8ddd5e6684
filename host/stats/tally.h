// The distribution of barriers in constant memory: its moments, and a fine histogram.
#pragma once
#include "io/support.h"

enum { BINS_PER_UNIT = 200 };

typedef struct {
    uint64_t samples, flagged;
    uint64_t count;          // of samples that have a barrier, or a bound on it
    double mean, m2, m3, m4; // the last three are sums of powers of the distance from the mean
    int64_t first_bin;       // bin i holds barriers from i / BINS_PER_UNIT up
    size_t bins;
    uint64_t *histogram;
} Tally;

// The barrier may be NaN.
void tally_sample(Tally *tally, double barrier, bool flagged);
void merge_tallies(Tally *into, const Tally *other);
// Widens the histogram to hold the bin, and returns its count.
uint64_t *tally_bin(Tally *tally, int64_t bin);
void free_tally(Tally *tally);

// NaN where the data cannot give it.
typedef struct {
    double value, error;
} Estimate;

Estimate mean_of(const Tally *tally);
Estimate width_of(const Tally *tally);
Estimate skewness_of(const Tally *tally);
