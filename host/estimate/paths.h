// Takes the states of some trajectories into the core.
#pragma once
#include "estimate/trajectories.h"

// Lists the trajectory that ends with this segment. Adds a guess at its new states to `promised`.
bool choose_path(Trajectories *trajectories, int segment, double *promised);
// Keeps the trajectories that were chosen, in that order: those within the first `urgent` segments, and the others
// until the core has this many states.
bool keep_paths(Trajectories *trajectories, size_t urgent, size_t states);
