// Makes and frees a problem's structure.
#pragma once
#include "solver/structure.h"

// With what a GPU needs if `remote`. NULL if out of memory.
Structure *new_structure(const Problem *problem, bool remote, Preference preference);
void free_structure(Structure *structure);
// The same, kept in problem->structure, and made only if that is not there yet. False if out of memory.
bool find_structure(teq_problem *problem, bool remote, Preference preference);

// Frees its definition and its structure.
void release_problem(teq_problem *problem);
