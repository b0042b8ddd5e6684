// The type of the CG's scalars and of the elimination. It is double, but in the resident red-black kernel: there a
// whole block waits for them, and a workstation's GPU runs doubles at 1/64 speed.
#pragma once
#include <math.h>

#include "base/inline.h"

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
