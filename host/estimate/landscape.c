// Computes the energy of a state of spins, and the costs and rates of its flips.
#include "estimate/landscape.h"

#include <math.h>
#include <string.h>

#include "base/philox.h"
#include "models/clones.h"

#define TIE 1e-12 // of the energy: a flip that gains less may owe that to rounding

static uint64_t mixed(uint64_t key, uint64_t bits) {
    uint32_t word[4] = {(uint32_t)bits, 1, (uint32_t)(bits >> 32), 0}; // the trajectories have a 0 for that 1
    philox(word, key);
    return (uint64_t)word[1] << 32 | word[0];
}

Landscape landscape_of(int spins, const double *coupling, Rule rule) {
    Landscape landscape = {spins, coupling, UINT64_MAX >> (64 - spins), .folds = spins > 1, .rule = rule};
    for (int i = 0; i < spins; i++) landscape.folds &= coupling[i * spins + i] == 0;
    for (int k = 0; k < spins * spins; k++) {
        const float rounded = (float)coupling[k] + 0.0f; // so that the last digits of a file do not matter
        uint32_t bits;
        memcpy(&bits, &rounded, sizeof bits);
        landscape.key = mixed(landscape.key, bits);
    }
    return landscape;
}

uint64_t draw_bits(Landscape *landscape) { return mixed(landscape->key, landscape->draws++); }
double draw_share(Landscape *landscape) { return ((double)(draw_bits(landscape) >> 12) + 0.5) * 0x1p-52; }

FOR_EVERY_ISA void set_spins(Spins *spins, const Landscape *landscape, uint64_t state) {
    const int n = landscape->spins;
    double field[MOST_SAMPLED_SPINS] = {0};
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) field[j] += spin_in(state, i) * landscape->coupling[i * n + j];
    spins->state = state;
    spins->energy = 0;
    for (int i = 0; i < n; i++) {
        const double spin = spin_in(state, i), own = landscape->coupling[i * n + i], of_others = field[i] - spin * own;
        spins->cost[i] = 2 * spin * (of_others + own);
        spins->energy -= spin * (of_others / 2 + own);
    }
}

void flip(Spins *spins, const Landscape *landscape, int i) {
    const double cost = spins->cost[i], *row = landscape->coupling + i * landscape->spins;
    spins->state ^= UINT64_C(1) << i;
    spins->energy += cost;
    for (int j = 0; j < landscape->spins; j++)
        spins->cost[j] += 4 * spin_in(spins->state, i) * spin_in(spins->state, j) * row[j];
    spins->cost[i] = -cost;
}

int cheapest_flip(const Spins *spins, uint64_t flips) {
    int best = __builtin_ctzll(flips);
    for (; flips; flips &= flips - 1)
        if (spins->cost[__builtin_ctzll(flips)] < spins->cost[best]) best = __builtin_ctzll(flips);
    return best;
}

double energy_of(const Landscape *landscape, uint64_t state) {
    Spins spins;
    set_spins(&spins, landscape, state);
    return spins.energy;
}

uint64_t minimum_below(const Landscape *landscape, uint64_t state) {
    Spins spins;
    for (set_spins(&spins, landscape, state);;) {
        const int i = cheapest_flip(&spins, landscape->all_spins);
        if (!(spins.cost[i] < -TIE * fabs(spins.energy))) return spins.state;
        flip(&spins, landscape, i);
    }
}

double steepest_cost(const Landscape *landscape) {
    double steepest = 0;
    for (int i = 0; i < landscape->spins; i++) {
        double sum = 0;
        for (int j = 0; j < landscape->spins; j++) sum += fabs(landscape->coupling[i * landscape->spins + j]);
        steepest = fmax(steepest, 2 * sum);
    }
    return steepest;
}

double flip_rate(const Landscape *landscape, double cost, double temperature) {
    if (landscape->rule == RULE_GLAUBER) return 1 / (1 + exp(cost / temperature));
    return cost > 0 ? exp(-cost / temperature) : 1;
}
