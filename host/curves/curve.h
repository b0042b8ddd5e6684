// A relaxation curve that goes to zero: a sum of exponentials, and before that perhaps a stretch by uniformisation.
#pragma once
#include <stdbool.h>

// amplitude e^(-rate t). In a chain of steps, one that alternates has the factor (-1)^t too.
typedef struct {
    double rate, amplitude;
    bool alternates;
} Term;

typedef struct {
    Term *term;
    int count;
} Terms;

// Up to the time `until`, the curve is the mean of after[k] over a number k of jumps that come at this rate.
typedef struct {
    double rate, until;
    double *after;
    int count;
} Jumps;

typedef struct {
    Jumps early; // zeros if there is no such stretch
    Terms late;  // whose time begins at its end
} Curve;

// False if out of memory, as for all that allocate here.
bool add_terms(Terms *terms, const Term *more, int count);
void free_curve(Curve *curve);

// The time is whole if any term alternates.
double value_of_curve(const Curve *curve, double time);
// The largest difference at any time, with a margin. NaN if either is not finite.
double distance_of_curves(const Curve *some, const Curve *other);

// Times that lie evenly in ln t, and show all that terms with rates from `slowest` to `fastest` do. The first is 0.
typedef struct {
    double log_first;
    int count;
} TimeGrid;

TimeGrid grid_for_rates(double slowest, double fastest);
double time_on_grid(TimeGrid grid, int i);
