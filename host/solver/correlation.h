// The equilibrium correlation C(t) of an observable, its integral, and the share of E1 in it.
#pragma once
#include "solver/curve_runs.h"

// For samples whose E1 is known. Leaves each track with its verdict.
void find_correlations(CurveRuns *runs);
