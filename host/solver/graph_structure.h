// Whether a graph or a chain is eliminated whole, tried on its basins, or stood in for by a hierarchy.
#pragma once
#include "solver/structure.h"

// By the structure's preference. Returns false if out of memory.
bool find_graph_structure(const Problem *graph, Structure *structure);

// Of a space with so many edges: as many as cost about what a product does.
int affordable_basins(uint64_t states, int64_t edges);

// Rough times on one core.
double elimination_seconds(Fill fill, int levels);
double hierarchy_iteration_seconds(const Problem *chain);
double basin_iteration_seconds(uint64_t states, int64_t edges);
enum { HIERARCHY_ITERATIONS = 100 }; // for a level, and the gap test beyond it
