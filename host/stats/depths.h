// The tail by its quantiles, and eta at each depth. A depth of d decades is a probability of 10^-d.
#pragma once
#include "stats/tally.h"

enum { DEPTHS = 17, ETA_DEPTHS = DEPTHS - 4 };
#define LEAST_BEYOND 20.0 // effective samples past a quantile, for its error to hold

typedef struct {
    double decades;
    ValueWithError barrier; // that is passed so rarely
    double beyond;          // the effective samples that pass it
} Quantile;

// ln P = a - b u^eta through three quantiles, where u is measured from the mean.
typedef struct {
    double decades[3];
    ValueWithError eta;
} LocalEta;

// As deep as the samples reach.
typedef struct {
    Quantile quantile[DEPTHS];
    LocalEta local[ETA_DEPTHS];
    int quantiles, locals;
    ValueWithError drift; // of eta, for each doubling of the depth; it needs two of them
} Depths;

Depths find_depths(const Tally *tally);
// By more than twice the error.
bool eta_drifts(const Depths *depths);

// The last depth that has enough samples beyond it, or 0; and the first that has not.
typedef struct {
    double last, next;
} Reach;
Reach reach_of(const Tally *tally);
