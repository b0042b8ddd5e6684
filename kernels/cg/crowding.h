// Decides whether a sample's levels crowd, so that the gap test must be stricter.
// Where levels crowd. An iteration sees a mode only by its share in a random start, and a level close beside another
// leaves a weak trace. Every scheme tests the gap much harder there.
#pragma once
#include "base/batch.h"

// Rates saturate at 1, so the levels of nearly free spins gather there.
#define SATURATED_LEVEL ((Real)0.9)

// Below this coarse level no mode within a basin competes. A start then has no noise, which would swamp it.
#define NO_ENTROPY ((Real)1e-10)

// A symmetry that nearly holds brings levels as close as one likes. Random couplings have none, unless the temperature
// hides them: when it is very hot, or when it is very cold and there is no barrier.
INLINE bool levels_may_crowd(const Stage *stage, const Sample *s, Real level) {
    const Real span_a_spin = (Real)s->span / (Real)stage->space.spins;
    const bool is_temperate = 2 * span_a_spin > 1 && span_a_spin < 8;
    const bool has_barrier = level < (Real)stage->inner_rate;
    return !stage->energy.levels_apart || level > SATURATED_LEVEL || !(is_temperate || has_barrier);
}
