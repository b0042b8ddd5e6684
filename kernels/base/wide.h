// An array that steps are added to without loss: the red-black scheme's f. It takes 8 bytes for each state.
// A back end on which doubles are slow defines its own first.
#pragma once
#include "base/tile.h"

#ifndef WIDE_IS_DEFINED
typedef struct {
    dvec *part; // WIDENED for each vector of steps
} Wide;

INLINE Wide wide_at(char *memory, Index vectors) {
    (void)vectors;
    const Wide wide = {(dvec *)memory};
    return wide;
}

INLINE void wide_clear(Wide f, Index v) {
    EACH_UNROLLED(i, WIDENED) f.part[WIDENED * v + i] = d_splat(0);
}
INLINE svec wide_rounded(Wide f, Index v) { return s_narrow(f.part + WIDENED * v); }

// f += alpha p - offset. Returns it rounded.
INLINE svec wide_add(Wide f, Index v, Real alpha, svec p, Real offset) {
    dvec *part = f.part + WIDENED * v;
    part[0] += alpha * d_widen(p, 0) - offset;
    if (WIDENED > 1) part[1] += alpha * d_widen(p, WIDENED - 1) - offset;
    return s_narrow(part);
}

// Makes sure that the whole team can read f as doubles at `exact`. Here that is where it lies already.
INLINE void wide_to_doubles(Tile *t, Wide f, Index vectors, dvec *exact) {
    (void)t, (void)f, (void)vectors, (void)exact;
}
#endif
