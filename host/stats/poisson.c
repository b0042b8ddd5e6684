// Draws Poisson deviates.
// A product of uniforms for a small mean, and Hormann's transformed rejection (1993) for a large one.
#include "stats/poisson.h"

#include <math.h>
#include <stdlib.h>

#define LEAST_REJECTED_MEAN 10.0

static double by_product(Generator *generator, double mean) {
    const double least = exp(-mean);
    int count = 0;
    for (double product = erand48(generator->state); product > least; count++) product *= erand48(generator->state);
    return count;
}

// The constants are those of the paper's algorithm PTRS.
static double by_rejection(Generator *generator, double mean) {
    const double b = 0.931 + 2.53 * sqrt(mean), a = 0.02483 * b - 0.059;
    const double hat_area = 1.1239 + 1.1328 / (b - 3.4), surely_under = 0.9277 - 3.6224 / (b - 2);
    for (;;) {
        const double u = erand48(generator->state) - 0.5, height = erand48(generator->state), margin = 0.5 - fabs(u);
        const double count = floor((2 * a / margin + b) * u + mean + 0.43);
        if (margin >= 0.07 && height <= surely_under) return count;
        const double hat = hat_area / (a / (margin * margin) + b);
        if (count >= 0 && log(height * hat) <= count * log(mean) - mean - lgamma(count + 1)) return count;
    }
}

double draw_poisson(Generator *generator, double mean) {
    return mean < LEAST_REJECTED_MEAN ? by_product(generator, mean) : by_rejection(generator, mean);
}

// A bin is taken to hold its effective samples, all of one weight.
void resample(const Tally *tally, Generator *generator, double *weight) {
    for (size_t i = 0; i < tally->bins; i++) {
        const Weights in_bin = weights_in(tally, i);
        const double samples = effective_samples(in_bin);
        weight[i] = generator && samples > 0 ? in_bin.sum / samples * draw_poisson(generator, samples) : in_bin.sum;
    }
}
