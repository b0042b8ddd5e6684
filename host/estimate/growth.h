// Which walks of a batch the core takes in: those that were trapped, and those that matter most to the level.
#pragma once
#include "estimate/excursions.h"

typedef struct {
    double priority;
    int stretch, partner; // the second may be NO_STRETCH
} Candidate;

typedef LIST(Candidate) Candidates;

// To about this many states, and beyond that for the walks that were trapped.
bool grow_core(Walks *walks, Candidates *candidates, size_t states);
