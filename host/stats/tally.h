// The distribution of barriers in constant memory: its moments, and a fine histogram. Samples may have weights.
#pragma once
#include "support/support.h"

enum { BINS_PER_UNIT = 200 };

// Of some samples' weights. A plain sample's is 1.
typedef struct {
    double sum, squares;
} Weights;

static inline void add_weights(Weights *to, Weights more) {
    to->sum += more.sum;
    to->squares += more.squares;
}
// How many plain samples would tell as much (Kish).
static inline double effective_samples(Weights w) { return w.squares > 0 ? w.sum * (w.sum / w.squares) : 0; }

typedef struct {
    bool is_weighted;
    uint64_t samples, flagged;
    uint64_t estimated;      // samples, flagged or not
    double squared_errors;   // as those of them that have a barrier state them
    uint64_t count;          // of samples that have a barrier, or a bound on it
    Weights weights;         // of those
    double flagged_weight;   // with a bound or without
    double mean, m2, m3, m4; // the last three are weighted sums of powers of the distance from the mean
    int64_t first_bin;       // bin i holds barriers from i / BINS_PER_UNIT up
    size_t bins;
    uint64_t *histogram;
    Weights *bin_weights; // NULL unless it is weighted
} Tally;

typedef struct {
    double barrier;    // may be NaN
    double log_weight; // NaN for a plain sample
    bool flagged, is_estimate;
    double error; // of an estimate
} Observation;

// Whether a tally can take more of this kind: all its samples are weighted, or none.
static inline bool is_of_kind(const Tally *t, bool weighted) { return t->samples == 0 || t->is_weighted == weighted; }
void tally_sample(Tally *tally, Observation sample);
void merge_tallies(Tally *into, const Tally *other);
// Widens the histogram to hold the bin. The moments and the counts are left to the caller.
void add_to_bin(Tally *tally, int64_t bin, uint64_t count, Weights weights);
void free_tally(Tally *tally);

// These take a place in the histogram.
static inline Weights weights_in(const Tally *t, size_t i) {
    return t->is_weighted ? t->bin_weights[i] : (Weights){(double)t->histogram[i], (double)t->histogram[i]};
}
static inline double barrier_at(const Tally *t, double place) { return ((double)t->first_bin + place) / BINS_PER_UNIT; }

// NaN where the data cannot give it.
typedef struct {
    double value, error;
} ValueWithError;

// Weights count relative to their sum.
ValueWithError mean_of(const Tally *tally);
// The mean of E1 = e^-barrier, from the histogram. That is far closer than its error.
ValueWithError mean_level_of(const Tally *tally);
// Without the part that is due to the errors of estimates.
ValueWithError width_of(const Tally *tally);
ValueWithError skewness_of(const Tally *tally);
// The probability of some of the samples, given their weights.
ValueWithError share_of(const Tally *tally, Weights some);
// The root mean square over all samples, of which the exact ones count as 0.
double stated_error_of(const Tally *tally);
// It is 1 if no sample was left out for its barrier.
ValueWithError mean_weight_of(const Tally *tally);
