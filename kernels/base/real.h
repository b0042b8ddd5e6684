// The precisions that a file of kernels is compiled for.
#pragma once
#include <math.h>
#include <stdint.h>

#include "base/inline.h"

// Steps, residuals and weights, and an integer as wide: floats in the lean scheme, and doubles in the red-black one.
#ifdef STEP_IS_DOUBLE
typedef double Step;
typedef int64_t StepBits;
#else
typedef float Step;
typedef int32_t StepBits;
#endif

// The CG's scalars and the elimination. They are doubles, but in the lean resident kernels: there a whole block
// waits for them, and a workstation's GPU runs doubles at 1/64 speed.
#ifdef REAL_IS_FLOAT
typedef float Real;
// A factor that brings the root of x near 1, so that products of small numbers do not underflow.
INLINE Real unit_for(Real x) { return 1 / sqrtf(x); }
#else
typedef double Real;
#define unit_for(x) 1.0
#endif

INLINE Real real_min(Real x, Real y) { return x < y ? x : y; }
INLINE Real real_max(Real x, Real y) { return x > y ? x : y; }
