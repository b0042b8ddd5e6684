// The ladder of methods that a sample climbs until one is sure of it, and each one's memory.
// The ladder depends on the problem and the kind of device, never on threads or free memory.
#pragma once
#include "solver/layout.h"

typedef struct {
    double temperature, tolerance;
    Rule rule;
    bool paper, vectors;
    int levels, max_iterations;
    unsigned skipped_rungs; // a bit for each, so that a test can pin one stage
} Settings;

typedef struct {
    Stage stage[RUNGS];
    int stages;
} Ladder;

void plan_ladder(Ladder *ladder, const teq_problem *problem, const Settings *settings, const Traits *traits,
                 bool folded);
// Whether a later stage could do better than this verdict.
bool worth_climbing(const Stage *stage, Verdict verdict);
