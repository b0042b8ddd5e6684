// A chain's links, as the pairs of states that they join.
#pragma once
#include "models/models.h"

// The two rates between a pair of states: [0] from the lower to the higher, and [1] back. One of them may be 0.
typedef struct {
    double rate[2], rounding[2]; // the second as in teq_problem_chain
} Pair;

typedef struct {
    int states;
    int64_t count;
    Pair *pair;
    int (*ends)[2];
} Pairs;

// It checks the matrix first. Either way, free the result.
teq_status find_pairs(const Rates *rates, Pairs *pairs, Error *error);
void free_pairs(Pairs *pairs);

enum { NAME_SIZE = 16 };
const char *name_of_state(const Rates *rates, int state, char number[NAME_SIZE]);
