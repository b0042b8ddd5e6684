// Small jobs that a GPU must solve as the CPU does. Between them they run every kernel of the solver.
#pragma once
#include "runtime/engine.h"

typedef unsigned Trials;                 // a bit for each
#define TRIAL_OF_TRAJECTORIES (1U << 31) // for estimates; their own layer runs it

// Those that run every kernel that this job can come to.
Trials trials_for(const Problem *problem, const Settings *settings);
Trials all_trials(bool with_chains);
// `gpu` is one device, and `engine` its own.
teq_status run_trials(Engine *engine, const Devices *gpu, Trials trials, Error *error);
