// A chain's moves, laid out for vectors of states. base/space.h describes the arrays.
#pragma once
#include "sparse/aggregation.h"

typedef struct {
    int64_t *start;
    int *target;
    double *conductance;
    int64_t slices, moves; // the second with the padding
} SlicedMoves;

// The adjacency must reach the end of the last slice. Returns false if out of memory. Either way, free the result.
bool slice_moves(SlicedMoves *sliced, const WeightedGraph *graph);
void free_slices(SlicedMoves *sliced);
