// How far a subspace's Ritz values are from the lowest levels. Vector 0 stands for the constant.
#pragma once
#include <stdbool.h>

enum { MOST_FILTERS = 40 };

// Chebyshev's polynomial, which lies within 1 on the levels from centre - half_width to the top of the spectrum.
typedef struct {
    double centre, half_width;
    int degree;
} Filter;

typedef struct {
    int wanted, vectors; // the levels, and the vectors with the constant's and the spare ones
    bool is_whole;       // they span all states
    double top;          // of the spectrum
    int filters;         // that have acted on its random start
    Filter filter[MOST_FILTERS];
    double *level, *residual; // of each vector
    double *error;            // relative, of each wanted one
} RitzValues;

// Sets the errors that come from what the subspace lacks.
void find_errors_from_outside(RitzValues *ritz);
// The largest that comes from the rounding of the Ritz step. K and M are the lower triangles of L and w on the vectors,
// by columns.
double error_from_inside(const RitzValues *ritz, const double *K, const double *M);
