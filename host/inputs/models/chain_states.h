// Which of a chain's states are solved, and which of those the options name.
#pragma once
#include "inputs/models/inputs.h"

// For sorted links. With --largest-component it keeps only that strongly connected part and any absorbing states, and
// names them. `kept` is NULL, or then gets each old state's new index, or -1. Free the sets in any case.
bool choose_states(Links *links, const Reading *reading, int32_t *kept, StateSets *sets, teq_solver *solver,
                   Failure *failure);

// Makes a chain of the states that those options choose, and lists their labels in the input. The links are sorted and
// go both ways, with the logarithms of their conductances. `log_weight` is left with those of the chosen states.
bool pose_network(teq_problem **chain, Input *input, Links *links, double *log_weight, const Reading *reading,
                  teq_solver *solver, Failure *failure);
