// A curve as a short sum of exponentials.
#pragma once
#include "curves/curve.h"

// Aims to keep within `error` of the curve, in at most `most` terms. The caller must check both. The slowest comes
// first. Free the terms in any case.
bool shorten_curve(const Curve *curve, double error, int most, Terms *terms);
