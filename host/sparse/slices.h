// A graph's moves, laid out for vectors of states. base/space.h describes the arrays.
#pragma once
#include "sparse/adjacency.h"

typedef struct {
    int64_t *start;
    int *target;
    double *value;
    int64_t slices, moves; // the second with the padding
} SlicedMoves;

// `value` is NULL, or has one for each edge. The adjacency must reach the end of the last slice. Returns false if out
// of memory. Either way, free the result.
bool slice_moves(SlicedMoves *sliced, int states, const Adjacency *adjacency, const double *value);
void free_slices(SlicedMoves *sliced);
