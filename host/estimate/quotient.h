// The Rayleigh quotient of the core's f, on trajectories that it was not fitted to. It estimates an upper bound for E1.
#pragma once
#include "estimate/excursions.h"

// Sums over batches, each weighted by its trajectories. Dissipations are in units of the core's level.
typedef struct {
    double trajectories;
    double dissipation, norm, moment, weight; // outside the core: of c (f - f')^2, w f^2, w f and w
    double slow_norm;                         // the part of the norm that slowness_factor adds
    double variance;                          // of the dissipation less the norm
    LIST(double) families;                    // that difference, for each root of a batch
} Quotient;

void clear_quotient(Quotient *quotient);
// Adds the batch at hand, which was drawn for `count` trajectories.
bool add_to_quotient(Quotient *quotient, const Trajectories *trajectories, double count);

// The last three are relative.
typedef struct {
    double level, noise;
    double slowness; // what the trajectories' own time may have done to the level, beyond slowness_factor
    double sampled;  // the share that comes from trajectories
} FreshLevel;

FreshLevel level_of(const Quotient *quotient, const Core *core);
