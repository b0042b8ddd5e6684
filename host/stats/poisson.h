// Poisson deviates for the bootstrap. They are the same in every run.
#pragma once
#include "stats/tally.h"

// Starts as zeros.
typedef struct {
    unsigned short state[3]; // of erand48, whose sequence POSIX fixes
} Generator;

double draw_poisson(Generator *generator, double mean);
// The weight in each bin: as it is or, with a generator, as another run might have given it.
void resample(const Tally *tally, Generator *generator, double *weight);
