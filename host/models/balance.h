// The u on a chain's states for which as much flows into each as out of it.
#pragma once
#include "models/pairs.h"

// The flow from x to y is
//   TEQ_RATES   e^u_x K_xy - e^u_y K_yx, so that e^u is the stationary weight;
//   TEQ_COUNTS  (e^u_x c_yx - e^u_y c_xy) / (e^u_x + e^u_y), whose sums are the slopes of the likelihood.
typedef struct {
    const Pairs *pairs; // of a strongly connected chain
    teq_data data;
    bool never_eliminates; // for tests

    double *u;    // with room for each state
    double error; // of its differences: an estimate, or infinity
    int iterations;
} Balance;

// Returns false if out of memory.
bool find_balance(Balance *balance);
