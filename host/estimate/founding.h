// A core's first states: the lowest valleys that descents from random states find, and direct paths between them.
#pragma once
#include "estimate/core.h"

typedef struct {
    uint64_t state;
    double energy;
} Minimum;

typedef LIST(Minimum) Minima; // distinct, and the lowest first

uint64_t random_minimum(Landscape *landscape);
bool find_minima(Minima *minima, Core *core);
bool found_core(Core *core, const Minima *minima);
// Keeps the state, and a direct path to the nearest one of the core.
bool tie_to_core(Core *core, uint64_t state);
