// The body of every pass, for a back end to compile. It first defines its vectors and its team, as cpu/team.h does.
#pragma once
#include "coarse/assembly.h"
#include "coarse/merging.h"
#include "curves/start.h"
#include "energies/statics.h"
#include "energies/weights.h"
#include "pairs/setup.h"
#include "passage/control.h"
#include "proof/positive.h"
#include "rayleigh/control.h"
#include "ritz/control.h"
#include "ritz/operator.h"
#include "ritz/step.h"
#include "ritz/vectors.h"
#include "subspace/vectors.h"

#ifdef STEP_IS_DOUBLE
#include "red_black/control.h"
#include "red_black/far.h"
#include "red_black/step.h"
#define SCHEME_OF_STEPS SCHEME_RED_BLACK
#define PASSES_OF_STEPS RED_BLACK_PASSES
#define PASSES_OF_OTHER_STEPS LEAN_PASSES
#else
#include "lean/control.h"
#include "lean/setup.h"
#define SCHEME_OF_STEPS SCHEME_LEAN
#define PASSES_OF_STEPS LEAN_PASSES
#define PASSES_OF_OTHER_STEPS RED_BLACK_PASSES
#endif

// Those that have a body for this type of step.
#define PASSES_AT_HAND(X) SETUP_PASSES(X) PAIR_PASSES(X) PASSES_OF_STEPS(X) OTHER_PASSES(X) WHOLE_ELIMINATION_PASSES(X)

// For a straggler, which the host then solves again beside others like it.
INLINE void put_off(const Stage *stage, Tile *t) {
    (void)stage;
    finish(t, VERDICT_OVERTIME);
}

// What memory can do at best, for benchmarks: reads two arrays and writes one.
INLINE void stream(const Stage *stage, Tile *t) {
    dvec *f = iterate(stage, t);
    const dvec *z = search_vector(stage, t, 0);
    EACH_ITEM(v, stage->space.states / D_LANES) f[v] = f[v] + 0.5 * z[v];
}
