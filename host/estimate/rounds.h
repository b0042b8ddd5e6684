// One sample's estimate, and the steps that its rounds are made of. A round has one core and one temperature.
#pragma once
#include "estimate/fit.h"
#include "estimate/founding.h"
#include "estimate/growth.h"
#include "estimate/probes.h"
#include "estimate/quotient.h"

typedef struct {
    double temperature; // that is asked for
    double warmest;     // where annealing starts
    Landscape landscape;
    Minima minima;
    Minimum root; // of the core
    Core core;
    Trajectories trajectories;

    // Of the round.
    TransitionCounts counts;
    Quotient quotient; // of its latest fresh trajectories
    double slowest;    // as slowest_trajectory has it

    // Room to work in.
    Splitting splitting;
    Fitter fitter;
    PassProbes pass_probes;
    Candidates candidates;
} Estimator;

static inline double states_of(const Estimator *e) { return (double)e->core.states.count; }

bool begin_round(Estimator *e, double temperature);
// They join the transition counts.
bool add_trajectories(Estimator *e, double count);
// These also test the last fit: the quotient is then theirs alone.
bool add_fresh_trajectories(Estimator *e, double count);
bool fit_counts(Estimator *e, double error);
bool look_for_valleys(Estimator *e, int probes);
// Ends the round: about this many states are added, from its last trajectories and from probes.
bool grow_by(Estimator *e, double states);
