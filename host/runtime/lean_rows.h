// Checks the lean scheme's sweeps against the definition of the operator, one state at a time.
#pragma once
#include "solver/batch_driver.h"

// For the batch's first sample, after the sweeps of a renewal with no excess and no penalty. Bit i of the configuration
// is set where spin i is down. Returns how far (L - sigma w) f is from what the sweeps have left there, beside the size
// of its terms.
double lean_row_error(const Driver *d, const double *couplings, uint64_t configuration);
