// Energies that are given, one for each state.
#pragma once
#include "base/tile.h"

// Padding repeats the first energy.
INLINE dvec table_energies(const Space *space, const double *energy, Index first) {
    if (first + D_LANES <= space->true_states) return d_unaligned(energy + first);
    RETURN_LANES(dvec, energy[first + l < space->true_states ? first + l : 0]);
}
