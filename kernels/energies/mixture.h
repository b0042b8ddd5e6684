// The weight of a rare sample. It was drawn with one of K mean couplings k step, at random, so that
//
//     1 / weight = mean over k and over states s of  e^(-k^2 / 2) y_s^k,   where y_s = e^(-step U(s)).
//
// host/models/planted.c says why. The sum is made as the energies are found.
#pragma once
#include "base/sums.h"

#define E_TO_MINUS_HALF 0.60653065971263342
#define E_TO_MINUS_ONE 0.36787944117144233

// The terms from k = 1 on. Each is the last times y e^(1/2 - k), and so none overflows unless the sum does.
INLINE dvec density_of_mixture(const Mixture *mixture, dvec energy) {
    dvec ratio = E_TO_MINUS_HALF * d_exp(-mixture->step * energy), term = ratio, sum = term;
    KEEP_ROLLED
    for (int k = 2; k < mixture->means; k++) {
        ratio *= E_TO_MINUS_ONE;
        term *= ratio;
        sum += term;
    }
    return sum;
}

// From the sum of that over the states.
INLINE double log_weight_in_mixture(const Stage *stage, double density) {
    return log(stage->energy.mixture.means / (1 + density / (double)stage->space.true_states));
}
