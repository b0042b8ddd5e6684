// What a walk among walls needs of its potential. It is solved as a chain, whose states are the sites that were kept.
#pragma once
#include "session/task.h"

void find_walled_statics(Task *task, const Input *input, double temperature);
// [components][states], for TEQ_ENERGY or TEQ_POSITION.
double *observe_walled_walk(const Input *input, uint64_t states, teq_observable observable, int *components);
