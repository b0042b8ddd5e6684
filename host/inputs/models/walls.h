// A potential with sites of infinite energy, such as the empty bins of a histogram. The walk is a chain on the others,
// whose labels are their numbers among all sites.
#pragma once
#include "inputs/models/inputs.h"

// The caller frees the chain, even if this fails. `ground_energy` is the least of its states'.
bool pose_walk_among_walls(teq_problem **chain, double *ground_energy, Input *input, const Reading *reading,
                           double temperature, teq_rule rule, teq_solver *solver, Failure *failure);
