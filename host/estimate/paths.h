// Takes the states of some walks into the core.
#pragma once
#include "estimate/walks.h"

// Lists the walk that ends with this stretch. Adds a guess at its new states to `promised`.
bool choose_path(Walks *walks, int stretch, double *promised);
// Keeps the walks that were chosen, in that order: those within the first `urgent` stretches, and the others until the
// core has this many states.
bool keep_paths(Walks *walks, size_t urgent, size_t states);
