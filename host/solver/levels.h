// A stage's levels and bounds, as the caller gets them: in the problem's own unit of time.
#pragma once
#include "base/sample.h"
#include "models/problem.h"

// Of a level, or any other rate.
double in_own_unit(const teq_problem *problem, double level);
// Returns the verdict on them. `kept` comes with an earlier stage's bound on E1, or NaN.
Verdict keep_levels(const teq_problem *problem, int levels, Verdict verdict, const double *found, double *kept);
// `e1` is as it was kept.
teq_bounds find_bounds(const teq_problem *problem, const Stage *stage, const Outcome *outcome, Verdict verdict,
                       double e1);
bool are_narrow(teq_bounds bounds, double tolerance);
