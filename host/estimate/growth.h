// Which trajectories of a batch the core takes in: those that were trapped, and those that matter most to the level.
#pragma once
#include "estimate/excursions.h"

typedef struct {
    double priority;
    int segment, partner; // the second may be NO_SEGMENT
} Candidate;

typedef LIST(Candidate) Candidates;

// To about this many states, and beyond that for the trajectories that were trapped.
bool grow_core(Trajectories *trajectories, Candidates *candidates, size_t states);
