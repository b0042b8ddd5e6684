// Fixed steps along the preconditioned residual z, with momentum (Polyak). CG weighs each state by w, and so is blind
// to the light ones. These steps treat all states alike.
#pragma once
#include "base/sums.h"

#define COARSE_TOP 3.0 // the highest level of the preconditioned operator, with basins beside the diagonal
#define COARSE_SPREAD 9.0
#define HIERARCHY_SPREAD 100.0

// step = length z + momentum (last step)
typedef struct {
    double length, momentum;
} HeavyBall;

// For levels between top / spread and top. Those below relax too, only more slowly.
INLINE HeavyBall heavy_ball(const Stage *stage) {
    const double top = is_fine(stage) ? stage->condition : COARSE_TOP;
    const double root = sqrt(is_fine(stage) ? smaller(stage->condition, HIERARCHY_SPREAD) : COARSE_SPREAD);
    const double rate = (root - 1) / (root + 1);
    const HeavyBall ball = {(1 + rate) * (1 + rate) / top, rate * rate};
    return ball;
}

// Counts the steps since a measure last halved.
INLINE void track(double value, double *least, int *stalled) {
    *stalled = value < *least / 2 ? 0 : *stalled + 1;
    if (*stalled == 0) *least = value;
}
