// The ground energy and the local minima of an Ising model.
#pragma once
#include <stdbool.h>

#include "teq.h"

// The couplings are symmetric, with the fields on the diagonal. Of several ground states, it gives the first.
// Returns false if out of memory.
bool survey_spins(int spins, const double *couplings, teq_result *result, uint64_t *ground_state);
