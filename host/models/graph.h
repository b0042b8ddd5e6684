// A graph of moves that all samples share, each with energies of its own.
#pragma once
#include "models/models.h"

// As teq_problem_graph.
teq_status make_graph(int32_t states, int64_t edges, const int32_t *ends, const double *rate, size_t count,
                      const double *energies, Problem **problem, Error *error);
// One sample under a rule. NULL if out of memory.
Problem *chain_of_sample(const Problem *graph, const double *energies, double temperature, Rule rule);
