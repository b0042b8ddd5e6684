// The exponents psi, k and eta, with their errors.
#pragma once
#include "stats/catalog.h"

// `value` is NaN where the data cannot give it.
typedef struct {
    double value, error, chi2;
    int dof;
    double a, b; // ln y = a + value * ln size, log2 y = a - value * size, or ln Q(u) = a - b u^value
} Exponent;

// Whether chance would give so large a chi2 less than once in a hundred times. The fit's error then means little.
bool is_poor_fit(Exponent fit);

// An unweighted line through the log-log points, so that the smallest size does not decide it.
Exponent fit_power_law(const Size *sizes, size_t count, ValueWithError (*measure)(const Tally *));
// The slope of the mean, from the size before size i.
Exponent local_psi(const Group *group, size_t i);

typedef enum { LAW_POWER, LAW_EXPONENTIAL } SizeLaw;

// The mean of E1 / size. For spins that is the gap of a chain that tries one flip in a step.
ValueWithError mean_gap_of(const Size *size);
// It falls as 2^(-k size). The line is unweighted too.
Exponent fit_exponential(const Size *sizes, size_t count);
Exponent local_k(const Group *group, size_t i);

typedef struct {
    double from, to, bin; // in u = (barrier - mean) / width
} TailRange;

// Pools the rescaled sizes, and fits by Poisson likelihood. The error is from a bootstrap.
Exponent fit_tail(const Size *sizes, size_t count, TailRange range);
// The width's exponent, 1 - 1/eta.
Exponent implied_width(Exponent eta);
