// The body of every pass, for a back end to compile. It first defines its vectors and its team, as cpu/team.h does.
#pragma once
#include "coarse/assembly.h"
#include "coarse/blocks.h"
#include "coarse/merging.h"
#include "energies/weights.h"
#include "passage/control.h"
#include "proof/positive.h"
#include "red_black/far.h"
#include "red_black/search.h"
#include "red_black/setup.h"
#include "red_black/step.h"
#include "ritz/control.h"
#include "ritz/operator.h"
#include "ritz/step.h"
#include "ritz/vectors.h"

// What memory can do at best, for benchmarks: reads two arrays and writes one.
INLINE void stream(const Stage *stage, Tile *t) {
    dvec *f = iterate(stage, t);
    const dvec *z = search_vector(stage, t, 0);
    EACH_ITEM(v, stage->space.states / D_LANES) f[v] = f[v] + 0.5 * z[v];
}
