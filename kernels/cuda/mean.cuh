// A weighted mean of values, kept as a difference from one of the heavier ones, its anchor. In a back substitution,
// tightly bound nodes then come out exactly equal. A heavier value may come late, and becomes the anchor then.
#pragma once
#include "cuda/vectors.cuh"

struct Mean {
    Real anchor, difference, weight;
};

INLINE void join(Mean *mean, Real value, Real weight) {
    const bool is_heavier = exceeds(weight, mean->weight);
    mean->difference += (is_heavier ? -mean->weight : weight) * (value - mean->anchor);
    mean->anchor = is_heavier ? value : mean->anchor;
    mean->weight += weight;
}

// Once the weights add up to 1.
INLINE Real value_of(const Mean &mean) { return mean.anchor + mean.difference; }
