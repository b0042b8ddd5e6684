// The ladder of methods that a sample climbs until one is sure of it, and each one's memory.
// The ladder depends on the problem and the kind of device, never on threads or free memory.
#pragma once
#include "backend.h"
#include "models/problem.h"
#include "solver/structure.h"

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

size_t batch_bytes(const Stage *stage, int count);
// The most samples, up to `wanted`, that fit in `bytes`.
int samples_that_fit(const Stage *stage, int wanted, size_t bytes);
// A batch of `count` samples in `memory`.
Batch make_batch(const Stage *stage, int count, char *memory);
