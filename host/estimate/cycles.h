// The barrier of the valleys within one core's band.
#pragma once
#include "estimate/rounds.h"

typedef struct {
    double barrier, error;
} Guess;

#define NO_GUESS ((Guess){NAN, INFINITY})

// Founds the core, and grows it until the error is within the tolerance. If it is halted, it gives its last guess.
bool run_cycles(Estimator *e, double tolerance, Guess *guess);
