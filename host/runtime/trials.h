// Small jobs that a GPU must solve as the CPU does. Between them they run every kernel of the solver.
#pragma once
#include "runtime/engine.h"

typedef uint64_t Trials; // a bit for each

// Those that run every kernel that this job can come to.
Trials trials_for(const Problem *problem, const Settings *settings);
Trials all_trials(bool with_chains);
// `gpu` is one device, and `engine` its own.
teq_status run_trials(Engine *engine, const Devices *gpu, Trials trials, Error *error);
