// From the states that a caller has named to one sample's list, as base/stage.h describes it.
#pragma once
#include "models/problem.h"

// `input` is read only for the ground state of spins.
teq_status list_pins(const Problem *problem, uint64_t sample, const double *input, uint32_t *pins, Error *error);
