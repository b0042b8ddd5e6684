// The local minima that an estimate starts from: where descents from random states end, and where the couplings point.
#pragma once
#include "estimate/effort.h"
#include "estimate/landscape.h"

typedef struct {
    uint64_t state;
    double energy;
} Minimum;

typedef LIST(Minimum) Minima;

uint64_t random_minimum(Landscape *landscape);
// Leaves them distinct, and the lowest first. With no field, one stands for its mirror image too.
bool find_minima(Minima *minima, Landscape *landscape, Effort *effort);
// Adds it at the end, unless it is there.
bool note_minimum(Minima *minima, Minimum minimum, Effort *effort);
