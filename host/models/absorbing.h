// A chain whose links into some states need no way back.
#pragma once
#include "models/models.h"
#include "models/named.h"

// How the other states come to be in balance: as they are, or by the estimate of teq_problem_reversible.
typedef struct {
    bool is_estimated;
    teq_data data;
    double tolerance;
} Balancing;

teq_status make_absorbing(const Rates *rates, Balancing balancing, StateSet absorbing, Problem **problem, Error *error);
