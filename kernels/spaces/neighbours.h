// A single state's neighbours in any space, for passes that go from state to state and not by vectors. Plateaus and the
// exits of basins are found by these.
#pragma once
#include "spaces/rules.h"

typedef struct {
    size_t state;     // its own, where a state lacks the move
    bool is_mirrored; // the move leads to the mirror image of that state, through the fold
    int64_t place;    // of a graph's move, in its slices
} Neighbour;

INLINE const int64_t *slice_of_state(const Space *space, size_t state) {
    return space->graph.slices.start + 2 * (state / SLICE_STATES);
}

INLINE int neighbour_count(const Space *space, size_t state) {
    if (space->kind == SPACE_CUBE) return space->spins;
    if (space->kind == SPACE_LATTICE) return LATTICE_MOVES;
    return (int)(slice_of_state(space, state)[2] - slice_of_state(space, state)[0]);
}

INLINE Neighbour neighbour_of(const Space *space, size_t state, int move) {
    Neighbour neighbour = {state, false, 0};
    if (space->kind == SPACE_CUBE) {
        neighbour.state ^= flip_mask(space, move);
        neighbour.is_mirrored = is_fold(space, move);
    } else if (space->kind == SPACE_LATTICE) {
        if (space->exits[state] >> move & 1) neighbour.state += lattice_offset(space, move);
    } else {
        neighbour.place = (*slice_of_state(space, state) + move) * SLICE_STATES + (int64_t)(state % SLICE_STATES);
        neighbour.state = (size_t)space->graph.slices.target[neighbour.place];
    }
    return neighbour;
}

INLINE bool is_a_move(size_t state, Neighbour there) { return there.state != state || there.is_mirrored; }

// Whether the weights alone tell the conductances, so that a state's strongest edge leads to its heaviest neighbour.
INLINE bool has_even_moves(const Space *space) { return !space->graph.slices.value; }

INLINE double conductance_to(const Space *space, const double *boltzmann, size_t state, Neighbour there) {
    if (space->graph.conductance) return space->graph.slices.value[there.place];
    const double by_rule = conductance_of(boltzmann[state], boltzmann[there.state], space->rule);
    return has_even_moves(space) ? by_rule : by_rule * space->graph.slices.value[there.place];
}
