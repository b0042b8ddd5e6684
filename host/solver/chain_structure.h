// Whether a chain is eliminated whole or stood in for by a hierarchy, by what each is likely to cost.
#pragma once
#include "solver/structure.h"

// With `prefers_elimination`, it is eliminated whole if that is possible at all. Returns false if out of memory.
bool find_chain_structure(const Problem *chain, bool prefers_elimination, Structure *structure);

// Rough times on one core.
double elimination_seconds(Fill fill, int levels);
double chain_iteration_seconds(const Problem *chain);
enum { HIERARCHY_ITERATIONS = 100 }; // for a level, and the gap test beyond it
