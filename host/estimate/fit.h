// The lowest level of the core's network, from the solver for chains. Mirror images are nodes of their own, so the
// even sector is in it too.
#pragma once
#include "estimate/transition_counts.h"
#include "runtime/engine.h"

// Starts as zeros, but for the instruction set.
typedef struct {
    Isa isa;
    Engine engine;
    LIST(double) log_weights, log_conductances;
    LIST(int32_t) ends;
    LIST(double) flows; // of each state
} Fitter;

// Sets the core's f, its level and its steepnesses. The level is above the network's by about `error` at most.
bool fit_mode(Fitter *fitter, Core *core, TransitionCounts *counts, double error);
