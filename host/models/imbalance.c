// Measures how far the reversible estimate has moved a chain.
// Compares each link's flux F, as it was given, with its conductance c in the estimate.
//
// A chain has one free current for each independent cycle. Noise of either of two kinds gives each of those a small
// share of a sum of squares, while a driven cycle gives its own a large one.
//   Measuring: all rates have a like relative error. The sum is of (F/c - 1)^2.
//   Counting:  Pearson's chi^2, the sum of e (F/c - 1)^2, where the estimate expects e counts. Rates and probabilities
//              do not tell how many steps were counted, so they are granted the fewest: one on the faintest link.
#include "models/imbalance.h"

#include <math.h>

#define MEASURING_NOISE 0.3 // the largest relative error of a flux that is taken for noise
#define COUNTING_NOISE 10.0 // chi^2 for each cycle; counts from a sliding window are far from independent

typedef struct {
    double moved, whole; // flux
    double relative_squares, chi2;
    double largest_change;
} Sums;

static void add_link(Sums *sums, double ratio, double conductance, double expected_counts) {
    const double square = (ratio - 1) * (ratio - 1);
    sums->moved += conductance * fabs(ratio - 1);
    sums->whole += conductance;
    sums->relative_squares += square / 2; // a link and its way back are one measurement
    if (square > 0) sums->chi2 += expected_counts * square;
    sums->largest_change = fmax(sums->largest_change, fabs(ratio - 1) / fmax(ratio, 1));
}

teq_imbalance measure_imbalance(const Balance *b, const double *log_conductance) {
    const Pairs *pairs = b->pairs;
    const bool of_counts = b->data == TEQ_COUNTS;
    double strongest = -INFINITY, faintest = INFINITY;
    for (int64_t i = 0; i < pairs->count; i++) {
        strongest = fmax(strongest, log_conductance[i]);
        faintest = fmin(faintest, log_conductance[i]);
    }
    Sums sums = {0};
    for (int64_t i = 0; i < pairs->count; i++)
        for (int way = 0; way < 2; way++) {
            const double u = b->u[pairs->ends[i][way]];
            const double log_estimate = log_conductance[i] + (of_counts ? u : -u); // of the count or the rate
            const double ratio = exp(log(pairs->pair[i].rate[way]) - log_estimate);
            const double expected_counts = of_counts ? exp(log_estimate) : exp(log_conductance[i] - faintest) / 2;
            add_link(&sums, ratio, exp(log_conductance[i] - strongest), expected_counts);
        }
    const double cycles = (double)(pairs->count - pairs->states + 1), flux = sums.moved / sums.whole;
    const bool could_be_measured = cycles == 0 || sums.relative_squares <= MEASURING_NOISE * MEASURING_NOISE * cycles;
    const bool could_be_counted = sums.chi2 <= COUNTING_NOISE * (cycles + 1) && (of_counts || flux <= MOST_DRIFT);
    return (teq_imbalance){flux, sums.largest_change, !could_be_measured && !could_be_counted};
}
