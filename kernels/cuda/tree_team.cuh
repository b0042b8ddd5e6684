// The team of a kernel that only eliminates: the threads of the block that have the same sample.
#pragma once
#include "cuda/exact_sums.cuh"
#include "cuda/vectors.cuh"

struct Team {
    int rank, size;
    ExactSums bins; // unused, like the next: an elimination has no sums by node
    bool measuring;
};

#include "cuda/tree_fold.cuh"

INLINE double team_sum(const Tile *t, double x) { return team_fold(t, x, Plus()); }
INLINE double team_greatest(const Tile *t, double x) { return team_fold(t, x, Larger()); }
