// The fast part of a curve, as exponentials with fixed rates.
#pragma once
#include "curves/curve.h"

// Adds terms for what those at hand lack of the curve, which must have no rates outside this range.
bool fit_fast_terms(Terms *terms, const Curve *curve, double slowest, double fastest);
