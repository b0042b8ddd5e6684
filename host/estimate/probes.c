// Chooses where probes start.
#include "estimate/probes.h"

#include <math.h>

#define HIGHEST_SHIFT 6.0 // of the energy, over T
enum { TRIES_A_PROBE = 16, WALKS_A_PASS = 6, WALKS_A_VALLEY = 6 };

static bool add_probe(Walks *walks, Minimum minimum) {
    const Core *core = walks->core;
    return minimum.energy >= core->band.ceiling || is_in_core(core, minimum.state) ||
           add_probes(walks, minimum.state, 1);
}

bool probe_valleys(Walks *walks, int count, Minima *known) {
    Core *core = walks->core;
    for (; count > 0; count--) {
        const uint64_t state = random_minimum(core->landscape);
        const Minimum minimum = {state, energy_of(core->landscape, state)};
        if (!add_probe(walks, minimum)) return false;
        if (minimum.energy >= core->band.ceiling && !note_minimum(known, minimum, core->effort)) return false;
    }
    return make_stretches(walks);
}

bool probe_minima(Walks *walks, const Minima *minima) {
    EACH_IN(Minimum, minimum, *minima)
        if (!add_probe(walks, *minimum)) return false;
    return make_stretches(walks);
}

bool measure_lifetimes(Walks *walks, uint64_t state, double *lifetimes) {
    clear_walks(walks);
    if (!add_probes(walks, state, WALKS_A_VALLEY) || !make_stretches(walks)) return false;
    *lifetimes = slowest_walk(walks);
    return true;
}

// Among those from `first` to `end`, each by its part of the running sum.
static int draw_from(Landscape *landscape, const double *sum, int first, int end) {
    const double before = first ? sum[first - 1] : 0, mark = before + draw_share(landscape) * (sum[end - 1] - before);
    while (first < end - 1) {
        const int middle = (first + end) / 2;
        *(sum[middle - 1] < mark ? &first : &end) = middle;
    }
    return first;
}

// The sums for the valleys go through all nodes for the side where f < 0, and again for the other.
static bool find_sums(PassProbes *probes, const Core *core) {
    const int nodes = (int)core->f.count;
    if (!RESIZE(core->effort, probes->passes, (size_t)nodes) ||
        !RESIZE(core->effort, probes->valleys, 2 * (size_t)nodes))
        return false;
    double sum = 0;
    for (int node = 0; node < nodes; node++) probes->passes.at[node] = sum += state_at(core, node)->dissipation;
    sum = 0;
    for (int side = 0; side < 2; side++)
        for (int node = 0; node < nodes; node++) {
            const double f = core->f.at[node];
            probes->valleys.at[side * nodes + node] = sum += (f > 0) == side ? state_at(core, node)->weight * f * f : 0;
        }
    return true;
}

static uint64_t draw_shift(const PassProbes *probes, const Core *core) {
    const int nodes = (int)core->f.count, one = draw_from(core->landscape, probes->valleys.at, 0, 2 * nodes);
    const int first_of_side = one < nodes ? 0 : nodes;
    const int other = draw_from(core->landscape, probes->valleys.at, first_of_side, first_of_side + nodes);
    return spins_at(core, one - first_of_side) ^ spins_at(core, other - first_of_side);
}

bool probe_passes(PassProbes *probes, Walks *walks, int count) {
    const Core *core = walks->core;
    if (!find_sums(probes, core)) return false;
    for (int tries = TRIES_A_PROBE * count; tries > 0 && count > 0; tries--) {
        const int pass = draw_from(core->landscape, probes->passes.at, 0, (int)core->f.count);
        const uint64_t shifted = spins_at(core, pass) ^ draw_shift(probes, core);
        if (is_in_core(core, shifted) ||
            energy_of(core->landscape, shifted) > state_at(core, pass)->energy + HIGHEST_SHIFT * core->temperature)
            continue;
        if (!add_probes(walks, shifted, WALKS_A_PASS)) return false;
        count--;
    }
    return make_stretches(walks);
}

double lifetimes_of(const Walks *walks, size_t stretch) {
    const int node = walks->arrivals.at[stretch].node;
    return node == LOST ? INFINITY : node == ON_THE_WAY ? 0 : unaided_time(walks, stretch) * walks->core->level;
}

double slowest_walk(const Walks *walks) {
    double slowest = 0;
    for (size_t k = 0; k < walks->arrivals.count; k++) {
        const double lifetimes = lifetimes_of(walks, k);
        if (lifetimes > slowest) slowest = lifetimes;
    }
    return slowest;
}
