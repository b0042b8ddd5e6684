// A stage's levels and bounds, as the caller gets them: in the problem's own unit of time.
#pragma once
#include "base/sample.h"
#include "models/problem.h"

// Of a level, or any other rate.
double in_own_unit(const Problem *problem, double level);
// Returns the verdict on them. `kept` comes with an earlier stage's bound on E1, or NaN.
Verdict keep_levels(const Problem *problem, int levels, Verdict verdict, const double *found, double *kept);
// Sets the result's bounds, from its e1 and what the stage has proven.
void set_bounds(teq_result *result, const Problem *problem, const Stage *stage, const Outcome *outcome,
                Verdict verdict);
bool has_narrow_bounds(const teq_result *result, double tolerance);
// The rel_error of a row that is ok: no less than its printed digits allow, unless the tolerance is.
double claimed_error(double error, double tolerance);
// For qsort.
int compare_doubles(const void *first, const void *second);
