// E1 of up to 64 spins, from a core of states that is treated exactly and from trajectories that sample all the others.
// docs/estimates.md has the method.
#pragma once
#include "backend.h"
#include "estimate/effort.h"
#include "solver/ladder.h"

// The back end makes the trajectories, and the CPU all else. Sets all of the result but its sample, unless the effort
// has a status afterwards.
void estimate_level(int spins, const double *couplings, const Settings *settings, Backend *backend, Isa isa,
                    Effort *effort, teq_result *result);
