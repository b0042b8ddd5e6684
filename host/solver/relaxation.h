// The mean of an observable after a start, or the chance not yet to be absorbed.
#pragma once
#include "solver/curve_runs.h"

// Leaves each track with its verdict.
void find_relaxations(CurveRuns *runs);
