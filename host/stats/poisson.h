// Poisson deviates for the bootstrap. They are the same in every run.
#pragma once

// Starts as zeros.
typedef struct {
    unsigned short state[3]; // of erand48, whose sequence POSIX fixes
} Generator;

double draw_poisson(Generator *generator, double mean);
