// The body of every pass, for a back end to compile. It first defines INLINE, UNROLL, the vector types
// and `Tile` with its operations: cpu/team.h and cuda/team.cuh.
#pragma once
#include "basins.h"
#include "careful_control.h"
#include "careful_operator.h"
#include "careful_vectors.h"
#include "coarse.h"
#include "quick_control.h"
#include "quick_setup.h"
#include "quick_step.h"
#include "ritz.h"
#include "weights.h"

// What memory can do at best, for benchmarks: reads two arrays and writes one.
INLINE void stream(const Batch *b, Tile *t) {
    dvec *f = iterate(b, t);
    const dvec *z = search_vector(b, t, 0);
    EACH_ITEM(v, b->states / D_LANES) f[v] = f[v] + 0.5 * z[v];
}
