// An array that floats are added to without loss: the red-black scheme's f. It takes 8 bytes for each state.
// A back end on which doubles are slow defines its own first.
#pragma once
#include "base/tile.h"

#ifndef WIDE_IS_DEFINED
typedef struct {
    dvec *half; // two for each vector of floats
} Wide;

INLINE Wide wide_at(char *memory, Index vectors) {
    (void)vectors;
    const Wide wide = {(dvec *)memory};
    return wide;
}

INLINE void wide_clear(Wide f, Index v) { f.half[2 * v] = f.half[2 * v + 1] = d_splat(0); }
INLINE fvec wide_rounded(Wide f, Index v) { return f_narrow(f.half + 2 * v); }

// f += alpha p - offset. Returns it rounded.
INLINE fvec wide_add(Wide f, Index v, Real alpha, fvec p, Real offset) {
    const dvec moved[2] = {f.half[2 * v] + (alpha * d_widen(p, 0) - offset),
                           f.half[2 * v + 1] + (alpha * d_widen(p, 1) - offset)};
    f.half[2 * v] = moved[0];
    f.half[2 * v + 1] = moved[1];
    return f_narrow(moved);
}

// Makes sure that the whole team can read f as doubles at `exact`. Here that is where it lies already.
INLINE void wide_to_doubles(Tile *t, Wide f, Index vectors, dvec *exact) {
    (void)t, (void)f, (void)vectors, (void)exact;
}
#endif
