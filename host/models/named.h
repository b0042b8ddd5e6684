// The sets of states that a caller names: a passage's start and target, or those that absorb.
#pragma once
#include "models/problem.h"

typedef struct {
    const uint64_t *state;
    size_t count;
} StateSet;

teq_status name_passage(Problem *problem, StateSet start, StateSet target, Error *error);
teq_status name_absorbing(Problem *problem, StateSet absorbing, Error *error);
// Refuses an empty set, or a state that is not below `states`. `role` names the set's states.
teq_status check_states(StateSet set, uint64_t states, bool of_spins, const char *role, Error *error);
teq_status refuse_all_absorbing(uint64_t states, Error *error);
// As a message has it.
const char *name_of_named(uint64_t state, char text[32]);
// Or its mirror image, which differ from sample to sample.
bool names_ground_state(const Named *named);
