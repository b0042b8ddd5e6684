// The ground energy and the local minima of a sample, found on the host.
#pragma once
#include "models/problem.h"

// Sets the ground energy and the minima of the result's sample. The problem's structure must be there.
// Returns false if out of memory.
bool find_properties(const teq_problem *problem, teq_result *result);
// The first of those with the least energy. Returns false if out of memory.
bool find_ground_state(const teq_problem *problem, const double *input, uint64_t *state);
