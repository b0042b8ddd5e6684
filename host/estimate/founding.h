// A core's first states: the lowest valleys that are known, and direct paths between them.
#pragma once
#include "estimate/core.h"
#include "estimate/minima.h"

// Around its root, which is the lowest minimum unless the core has a floor.
bool found_core(Core *core, Minimum root, const Minima *minima);
// Keeps the state, and a direct path to the nearest one of the core.
bool tie_to_core(Core *core, uint64_t state);
