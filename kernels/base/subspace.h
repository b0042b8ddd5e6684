// What the subspace scheme's passes and the host's side of it agree on.
#pragma once
#include "base/stage.h"

// The sums of a product, for each vector x with the Ritz value theta: x.Lx, x.wx, and |L x / w - theta x|^2 over w.
enum { SUBSPACE_ENERGY, SUBSPACE_MASS, SUBSPACE_RESIDUAL, SUBSPACE_SUMS };
// Vectors that a rotation makes at a time, and the side of a block of a projection.
enum { ROTATED_AT_ONCE = 8, PROJECTED_AT_ONCE = 4 };

INLINE int whole_blocks(int count, int side) { return (count + side - 1) / side; }

// A projection is symmetric, and its sums are the blocks of its lower triangle. This is where entry (i, j <= i) lies.
INLINE int projection_slot(int i, int j) {
    const int side = PROJECTED_AT_ONCE, row = i / side;
    return (row * (row + 1) / 2 + j / side) * side * side + i % side * side + j % side;
}

INLINE int subspace_sums(int vectors) {
    return projection_slot(whole_blocks(vectors, PROJECTED_AT_ONCE) * PROJECTED_AT_ONCE, 0) + SUBSPACE_SUMS * vectors;
}

// The host gives a rotation: the Ritz values, and then the coefficient of old vector i in new vector j.
INLINE int rotation_slot(int count, int i, int j) {
    return count + (j / ROTATED_AT_ONCE * count + i) * ROTATED_AT_ONCE + j % ROTATED_AT_ONCE;
}

INLINE int rotation_size(int count) {
    return rotation_slot(count, 0, whole_blocks(count, ROTATED_AT_ONCE) * ROTATED_AT_ONCE);
}
