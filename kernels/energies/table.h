// Energies that are given, one for each state, in the order of teq.h.
#pragma once
#include "base/tile.h"

INLINE dvec spin_table_energies(const Space *space, const double *energy, Index first) {
    RETURN_LANES(dvec, energy[configuration_of(space, first + l)]);
}

// Padding repeats the first energy.
INLINE dvec table_energies(const Space *space, const double *energy, Index first) {
    if (space->kind == SPACE_CUBE) return spin_table_energies(space, energy, first);
    if (first + D_LANES <= space->true_states) return d_unaligned(energy + first);
    RETURN_LANES(dvec, energy[first + l < space->true_states ? first + l : 0]);
}
