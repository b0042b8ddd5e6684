// A chain as it stands, whether or not it is in detailed balance. It has passages, and no levels.
#pragma once
#include "models/models.h"

// As teq_problem_driven.
teq_status make_driven(const Rates *rates, Problem **problem, Error *error);

typedef struct {
    double *stationary, *committor; // with room for each state
    double mfpt, flux;              // in the chain's own unit of time, e^-log_unit
    bool is_in_range;               // of doubles; if not, none of these is of use
} DrivenPassage;

// Between the problem's start and its target. Returns false if out of memory.
bool find_driven_passage(const Problem *chain, DrivenPassage *passage);
