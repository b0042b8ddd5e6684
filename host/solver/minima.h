// The ground energy and the local minima of a sample, found on the host.
#pragma once
#include "solver/structure.h"

// Sets the ground energy and the minima of the result's sample. Returns false if out of memory.
bool find_properties(const Problem *problem, const Structure *structure, teq_result *result);
// The first of those with the least energy. Returns false if out of memory.
bool find_ground_state(const Problem *problem, const double *input, uint64_t *state);
