// The sets of states that a caller names: a start, a passage's target, and those that absorb.
#pragma once
#include "models/problem.h"

typedef struct {
    const uint64_t *state;
    size_t count;
} StateSet;

teq_status name_passage(Problem *problem, StateSet start, StateSet target, Error *error);
teq_status name_absorbing(Problem *problem, StateSet absorbing, Error *error);
// For a quench or, where states absorb, for the survival.
teq_status name_start(Problem *problem, StateSet start, Error *error);
// Refuses an empty set, or a state that is not below `states`. `role` names the set's states.
teq_status check_states(StateSet set, uint64_t states, bool of_spins, const char *role, Error *error);
teq_status refuse_all_absorbing(uint64_t states, Error *error);
teq_status refuse_observing_absorption(Error *error);
// As a message has them.
const char *name_of_targets(const Named *named);
const char *name_of_named(uint64_t state, char text[32]);
// Or its mirror image, which differ from sample to sample.
bool names_ground_state(const Named *named);
