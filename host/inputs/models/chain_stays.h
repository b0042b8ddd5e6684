// The diagonal of a transition matrix: each state's chance to stay.
// In discrete time, a mode whose eigenvalue is near -1 alternates from step to step, and dies as slowly as one near 1.
// The diagonal bounds those: no eigenvalue lies below 2 s - 1, where s is the least chance to stay.
#pragma once
#include "inputs/models/inputs.h"

// For sorted links from row to column. Gives each state's chance to stay, for the caller to free; or NULL where those
// show that no negative eigenvalue is among the levels that are wanted.
double *find_stays(const Links *links, ChainKind kind, const StateSets *sets, int levels);
// Whether the input has stays, and all are 0. It then records only the jumps from state to state.
bool is_jump_chain(const Input *input);
// Refuses a chain that alternates for ever.
bool check_aperiodic(const Input *input, teq_solver *solver, Failure *failure);
