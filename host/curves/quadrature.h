// From the steps of a Lanczos run to its Gauss rule: the rates E_j and amplitudes a_j of a sum of exponentials.
//
// CG's residual is P(L) f, where P(E) is the product of all (1 - E / E_j). The rule's error for e^(-E t) is P(E)^2
// times the chance that a sum of exponential waits, two at each rate E_j, is over by the time t. So at every time
//
//     0 <= C(t) - sum of a_j e^(-E_j t) <= |residual|^2.
//
// From a start the same holds for the size of the error, with |residual| times the norm of start / w as the bound.
#pragma once
#include "base/curve.h"
#include "curves/curve.h"

// The slowest comes last. With `of_start`, the amplitudes are those of the mean over the start. If LAPACK fails, the
// rates are NaN.
bool find_gauss_rule(const CurveStep *step, int steps, bool of_start, Terms *rule);
// The error of a rule for a start, as far as it comes from its singular vectors. Their small entries have few digits,
// and a light start magnifies those. A second run would be wrong in the same way.
double misfit_of_rule(const CurveStep *step, const Terms *rule);
// For the curve sum of a (1 - E)^t of a chain of steps, the bound on C(t) is so many times as wide.
double widening_in_steps(const Terms *rule);
// Turns such rates E into -ln |1 - E|.
void count_in_steps(Terms *terms);
