// How far the reversible estimate has moved a chain, and whether noise could explain that.
#pragma once
#include "models/balance.h"

// The largest net flux on all links, as a share of the whole, that is ever excused as rounding or noise in rates.
#define MOST_DRIFT 0.2

// `log_conductance` is that of the estimate, for each pair.
teq_imbalance measure_imbalance(const Balance *balance, const double *log_conductance);
