// The order of the states, which the host and the passes must agree on.
//
// Spins 1, 2 ... give the index of a pair of states that differ in spin 0. The state of even parity is
// red and the other black, and all red states come first. Every move is then an XOR of the index.
// With no field the last spin is fixed, and its flip, the fold, leads to the mirror image of a state.
#pragma once
#include "base/space.h"

// Of a vector, or of a state of up to MOST_NUMBERED_SPINS. 32 bits hold any, and are faster on a GPU. Code that the
// lean scheme runs counts states and pairs in a size_t.
#ifndef INDEX_TYPE
#define INDEX_TYPE size_t
#endif
typedef INDEX_TYPE Index;

INLINE size_t cube_pairs(const Space *space) { return space->states / 2; }

#ifdef __CUDA_ARCH__
INLINE int count_bits(Index x) { return __popc(x); }
INLINE int parity(Index x) { return __popc(x) & 1; }
INLINE int lowest_bit(Index x) { return __ffs((int)x) - 1; }
#else
INLINE int count_bits(Index x) { return __builtin_popcountll(x); }
INLINE int parity(Index x) { return __builtin_parityll(x); }
INLINE int lowest_bit(Index x) { return __builtin_ctzll(x); }
#endif

// For odd N the fold joins states of one colour, so the folded cube is not quite bipartite.
INLINE bool fold_keeps_colour(const Space *space) { return space->folded && space->spins % 2 == 1; }

INLINE bool is_fold(const Space *space, int spin) { return space->folded && spin == space->spins - 1; }

INLINE size_t flip_mask(const Space *space, int spin) {
    const size_t pairs = cube_pairs(space);
    if (is_fold(space, spin)) return fold_keeps_colour(space) ? pairs - 1 : 2 * pairs - 1;
    return pairs | ((size_t)1 << spin) >> 1;
}

// Bit i is set where spin i is down.
INLINE Index configuration_of(const Space *space, Index state) {
    return (state & (Index)(cube_pairs(space) - 1)) << 1 | (Index)parity(state);
}

// The inverse of public_index, on a space that is not folded.
INLINE Index own_index(const Space *space, Index index) {
    return space->kind == SPACE_CUBE ? index >> 1 | (parity(index) ? (Index)space->true_states / 2 : 0) : index;
}

// Where teq.h has a state.
INLINE Index public_index(const Space *space, Index state) {
    return space->kind == SPACE_CUBE ? configuration_of(space, state) : state;
}

// A lattice site's moves are right, down, left and up, then the same around a periodic boundary. With several layers,
// four more follow: to the next one, that around the boundary, to the one before, and that around the boundary.
enum { LATTICE_DIRECTIONS = 4, FIRST_LAYER_MOVE = 2 * LATTICE_DIRECTIONS, LATTICE_MOVES = 3 * LATTICE_DIRECTIONS };

INLINE bool is_backwards(int direction) { return (direction & 2) != 0; }

// The axis of a move.
typedef struct {
    ptrdiff_t stride, length;
    bool wraps;
} Heading;

INLINE Heading heading_of(const Space *space, int direction) {
    const bool is_odd = direction & 1;
    const Heading across = {(ptrdiff_t)space->rows * space->columns, space->layers, is_odd};
    const Heading within = {is_odd ? space->columns : 1, is_odd ? space->rows : space->columns,
                            direction >= LATTICE_DIRECTIONS};
    return space->layers > 1 && direction >= FIRST_LAYER_MOVE ? across : within;
}

INLINE ptrdiff_t lattice_offset(const Space *space, int direction) {
    const Heading heading = heading_of(space, direction);
    const ptrdiff_t forward = heading.wraps ? -heading.stride * (heading.length - 1) : heading.stride;
    return is_backwards(direction) ? -forward : forward;
}
