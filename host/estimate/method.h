// Estimates as a method that the engine's workers run, each on one sample at a time.
#pragma once
#include "runtime/plan.h"

extern const Method ESTIMATE_METHOD;
