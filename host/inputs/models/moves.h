// The moves of a graph, from a list or from a sparse matrix.
#pragma once
#include "inputs/bytes/table.h"

// As teq_problem_graph takes them.
typedef struct {
    size_t states, count;
    int32_t *ends;
    double *rate;
    uint64_t hash;
} Moves;

// Free the moves in any case.
bool read_moves(Moves *moves, Table *table, Failure *failure);
void free_moves(Moves *moves);
