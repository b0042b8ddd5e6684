// base/wide.h with no doubles: f is the sum of two floats, of which the second gathers what the first has lost.
#pragma once
#include "base/tile.h"
#include "cuda/team.cuh"

#define WIDE_IS_DEFINED

struct Wide {
    svec *high, *low;
};

INLINE Wide wide_at(char *memory, Index vectors) {
    svec *high = reinterpret_cast<svec *>(memory);
    return {high, high + vectors};
}

INLINE void wide_clear(Wide f, Index v) { f.high[v] = f.low[v] = s_splat(0); }
INLINE svec wide_rounded(Wide f, Index v) { return f.high[v]; }

// sum += factor x, and what that rounds off goes to `lost`: Knuth's two-sum, whose last difference takes the exact
// product. The residual follows p, and would never see noise that rounding added to f.
INLINE void add_exactly(float &sum, float factor, float x, float &lost) {
    const float product = __fmul_rn(factor, x); // never fused with the sum
    const float rounded = sum + product, from_product = rounded - sum;
    lost += (sum - (rounded - from_product)) + fmaf(factor, x, -from_product);
    sum = rounded;
}

INLINE svec wide_add(Wide f, Index v, float alpha, svec p, float offset) {
    svec high = f.high[v], low = f.low[v];
    EACH_LANE(l, S_LANES) add_exactly(high[l], alpha, p[l], low[l]);
    if (offset != 0)
        EACH_LANE(l, S_LANES) add_exactly(high[l], -1, offset, low[l]);
    f.high[v] = high;
    f.low[v] = low;
    return high;
}

// For a team that has the whole sample.
INLINE void wide_to_doubles(Tile *t, Wide f, Index vectors, dvec *exact) {
    for (Index v = team_rank(t); v < vectors; v += team_size(t)) {
        const svec high = f.high[v], low = f.low[v];
        EACH_UNROLLED(half, 2) exact[2 * v + half] = d_widen(high, half) + d_widen(low, half);
    }
    team_sync(t);
}
