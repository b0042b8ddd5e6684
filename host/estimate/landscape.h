// One sample of spins, state by state and in doubles.
#pragma once
#include "base/trajectories.h"

typedef struct {
    int spins;
    const double *coupling; // symmetric, with the fields on the diagonal
    uint64_t all_spins;
    bool folds; // U(-s) = U(s)
    Rule rule;

    // Its random numbers depend on its couplings alone, and never on its name.
    uint64_t key, draws;
} Landscape;

// A state, with the cost of each flip from it.
typedef struct {
    uint64_t state;
    double energy, cost[MOST_SAMPLED_SPINS];
} Spins;

Landscape landscape_of(int spins, const double *coupling, Rule rule);
static inline double spin_in(uint64_t state, int i) { return 1 - 2 * (int)(state >> i & 1); }
void set_spins(Spins *spins, const Landscape *landscape, uint64_t state);
void flip(Spins *spins, const Landscape *landscape, int i);
// Among those whose bits are set; there must be one.
int cheapest_flip(const Spins *spins, uint64_t flips);
double energy_of(const Landscape *landscape, uint64_t state);
// By steepest descent.
uint64_t minimum_below(const Landscape *landscape, uint64_t state);
// The most that any flip can cost.
double steepest_cost(const Landscape *landscape);
double flip_rate(const Landscape *landscape, double cost, double temperature);

uint64_t draw_bits(Landscape *landscape);
// In (0, 1).
double draw_share(Landscape *landscape);
