// Random potentials on a line and in a cube, with mean [U(r) - U(r')]^2 = |r - r'|^(2 hurst) exactly.
#pragma once
#include "models/problem.h"

// Gives a problem of that space its model, and the way to fill in a sample. Returns false if out of memory.
bool add_line_potentials(Problem *problem, double hurst, uint64_t seed);
bool add_volume_potentials(Problem *problem, double hurst, uint64_t seed);
