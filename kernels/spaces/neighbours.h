// A single state's neighbours, for passes that go from state to state and not by vectors. Basins know the moves by
// these alone.
#pragma once
#include "spaces/rules.h"

typedef struct {
    size_t state;
    bool is_mirrored; // the move leads to the mirror image of that state, through the fold
} Neighbour;

INLINE int neighbour_count(const Space *space) { return space->spins; }

INLINE Neighbour neighbour_of(const Space *space, size_t state, int move) {
    const Neighbour neighbour = {state ^ flip_mask(space, move), is_fold(space, move)};
    return neighbour;
}
