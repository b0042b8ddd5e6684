// Computes the Rayleigh quotient on fresh trajectories, with its statistical error.
// Trajectories that were split from one another are not independent, so the noise comes from sums over whole families.
#include "estimate/quotient.h"

#include <math.h>
#include <string.h>

void clear_quotient(Quotient *q) { *q = (Quotient){.families = q->families}; }

static double sum_over_images(const Core *core, int node) {
    return core->f.at[node] + (core->images > 1 ? core->f.at[node ^ 1] : 0);
}

bool add_to_quotient(Quotient *q, const Trajectories *trajectories, double count) {
    const Core *core = trajectories->core;
    if (!RESIZE(core->effort, q->families, trajectories->arrivals.count)) return false;
    EACH_IN(double, sum, q->families) *sum = 0;
    q->trajectories += count;
    for (size_t k = 0; k < trajectories->arrivals.count; k++) {
        Excursion e;
        if (!find_excursion(trajectories, k, &e)) continue;
        const double conductance = count * conductance_in_batch(core, &e), factor = slowness_factor(&e);
        const double weight = 2 * conductance * time_of_trajectory(trajectories, k) * factor;
        const double dissipation = conductance * squared_drop(core, e.from, e.to) / core->level;
        const double norm = weight * product_of_ends(core, e.from, e.to);
        q->dissipation += dissipation;
        q->norm += norm;
        q->slow_norm += fabs(norm) * (1 - 1 / factor);
        q->moment += weight * (sum_over_images(core, e.from) + sum_over_images(core, e.to)) / 2;
        q->weight += weight * core->images;
        q->families.at[e.root] += dissipation - norm;
    }
    EACH_IN(double, sum, q->families) q->variance += *sum * *sum;
    return true;
}

FreshLevel level_of(const Quotient *q, const Core *core) {
    double dissipation = q->dissipation / q->trajectories, norm = q->norm / q->trajectories;
    double moment = q->moment / q->trajectories, weight = q->weight / q->trajectories;
    EACH_IN(CoreEdge, link, core->links)
        dissipation += link->conductance * squared_drop(core, link->from, link->to) / core->level;
    for (int node = 0; node < (int)core->f.count; node++) {
        const double w = state_at(core, node)->weight, f = core->f.at[node];
        norm += w * f * f;
        moment += w * f;
        weight += w;
    }
    norm -= moment * (moment / weight);
    return (FreshLevel){.level = core->level * dissipation / norm,
                        .noise = sqrt(q->variance) / q->trajectories / fmin(dissipation, norm),
                        .slowness = q->slow_norm / q->trajectories / norm / 2,
                        .sampled = fmax(q->dissipation / dissipation, fabs(q->norm) / norm) / q->trajectories};
}
