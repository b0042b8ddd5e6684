// Stein's covariance has compact support, so it is stationary on a torus somewhat larger than the lattice.
// It differs from the wanted one by a quadratic term, which a random slope makes up.
#pragma once
#include <math.h>

// In units of the lattice's diagonal.
typedef struct {
    double alpha, reach, beta, c0, c2;
} Covariance;

static inline Covariance stein_covariance(double hurst, int dimensions) {
    const bool is_short = hurst <= (dimensions == 2 ? 0.75 : 0.5); // beyond, its spectrum would have negative parts
    Covariance c = {.alpha = 2 * hurst, .reach = is_short ? 1 : 2};
    c.beta = is_short ? 0 : c.alpha * (2 - c.alpha) / 18;
    c.c2 = (c.alpha - 4 * c.beta) / 2;
    c.c0 = c.beta + 1 - c.c2;
    return c;
}

static inline double covariance_at(const Covariance *c, double r) {
    if (r <= 1) return c->c0 - pow(r, c->alpha) + c->c2 * r * r;
    return r < c->reach ? c->beta * pow(c->reach - r, 3) / r : 0;
}
