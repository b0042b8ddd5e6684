// Chooses where probes start.
#include "estimate/probes.h"

#include <math.h>

#define HIGHEST_SHIFT 6.0 // of the energy, over T
enum { TRIES_A_PROBE = 16, TRAJECTORIES_A_PASS = 6, TRAJECTORIES_A_VALLEY = 6 };

static bool add_probe(Trajectories *trajectories, Minimum minimum) {
    const Core *core = trajectories->core;
    return minimum.energy >= core->band.ceiling || is_in_core(core, minimum.state) ||
           add_probes(trajectories, minimum.state, 1);
}

bool probe_valleys(Trajectories *trajectories, int count, Minima *known) {
    Core *core = trajectories->core;
    for (; count > 0; count--) {
        const uint64_t state = random_minimum(core->landscape);
        const Minimum minimum = {state, energy_of(core->landscape, state)};
        if (!add_probe(trajectories, minimum)) return false;
        if (minimum.energy >= core->band.ceiling && !note_minimum(known, minimum, core->effort)) return false;
    }
    return make_segments(trajectories);
}

bool probe_minima(Trajectories *trajectories, const Minima *minima) {
    EACH_IN(Minimum, minimum, *minima)
        if (!add_probe(trajectories, *minimum)) return false;
    return make_segments(trajectories);
}

bool measure_lifetimes(Trajectories *trajectories, uint64_t state, double *lifetimes) {
    clear_trajectories(trajectories);
    if (!add_probes(trajectories, state, TRAJECTORIES_A_VALLEY) || !make_segments(trajectories)) return false;
    *lifetimes = slowest_trajectory(trajectories);
    return true;
}

// Among those from `first` to `end`, each by its part of the running sum.
static int draw_from(Landscape *landscape, const double *sum, int first, int end) {
    const double before = first ? sum[first - 1] : 0, mark = before + draw_share(landscape) * (sum[end - 1] - before);
    while (first < end - 1) {
        const int middle = (first + end) / 2;
        if (sum[middle - 1] < mark)
            first = middle;
        else
            end = middle;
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

bool probe_passes(PassProbes *probes, Trajectories *trajectories, int count) {
    const Core *core = trajectories->core;
    if (!find_sums(probes, core)) return false;
    for (int tries = TRIES_A_PROBE * count; tries > 0 && count > 0; tries--) {
        const int pass = draw_from(core->landscape, probes->passes.at, 0, (int)core->f.count);
        const uint64_t shifted = spins_at(core, pass) ^ draw_shift(probes, core);
        if (is_in_core(core, shifted) ||
            energy_of(core->landscape, shifted) > state_at(core, pass)->energy + HIGHEST_SHIFT * core->temperature)
            continue;
        if (!add_probes(trajectories, shifted, TRAJECTORIES_A_PASS)) return false;
        count--;
    }
    return make_segments(trajectories);
}

double lifetimes_of(const Trajectories *trajectories, size_t segment) {
    const int node = trajectories->arrivals.at[segment].node;
    return node == LOST         ? INFINITY
           : node == ON_THE_WAY ? 0
                                : unaided_time(trajectories, segment) * trajectories->core->level;
}

double slowest_trajectory(const Trajectories *trajectories) {
    double slowest = 0;
    for (size_t k = 0; k < trajectories->arrivals.count; k++) {
        const double lifetimes = lifetimes_of(trajectories, k);
        if (lifetimes > slowest) slowest = lifetimes;
    }
    return slowest;
}
