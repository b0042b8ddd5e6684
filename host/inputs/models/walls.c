// Links each open site to its open neighbours, with the conductance w_x W(x -> y) of the rule.
#include "inputs/models/walls.h"

#include <math.h>
#include <stdlib.h>

#include "inputs/models/chain_states.h"

enum { WALL = -1 };

// From the logarithms of the two weights.
static double log_conductance_of(double x, double y, teq_rule rule) {
    if (rule == TEQ_SYMMETRIC) return (x + y) / 2;
    return rule == TEQ_GLAUBER ? fmin(x, y) - log1p(exp(-fabs(x - y))) : fmin(x, y);
}

static void link_along_axis(Links *links, const Input *input, int axis, const int32_t *state, const double *log_weight,
                            teq_rule rule) {
    const size_t length = input->sides.length[axis], sites = count_entries(input->sides);
    size_t stride = 1;
    for (int later = axis + 1; later < input->sides.axes; later++) stride *= input->sides.length[later];
    for (size_t site = 0; length > 1 && site < sites; site++) {
        const bool is_last = site / stride % length == length - 1;
        if (is_last && !input->periodic) continue;
        const int32_t x = state[site], y = state[is_last ? site - (length - 1) * stride : site + stride];
        if (x == WALL || y == WALL) continue;
        const double log_conductance = log_conductance_of(log_weight[x], log_weight[y], rule);
        APPEND(links->entries, links->count) = (Entry){x, y, 0, log_conductance};
        APPEND(links->entries, links->count) = (Entry){y, x, 0, log_conductance};
    }
}

bool pose_walk_among_walls(teq_problem **chain, double *ground_energy, Input *input, const Reading *reading,
                           double temperature, teq_rule rule, teq_solver *solver, Failure *failure) {
    const size_t sites = count_entries(input->sides);
    const double *energy = input->matrices;
    double zero = INFINITY; // energies are taken from the least, as they may be large and close together
    for (size_t site = 0; site < sites; site++) zero = fmin(zero, energy[site]);
    Links links = {.entries = zeroed(0, sizeof(Entry))};
    int32_t *state = zeroed(sites, sizeof *state);
    double *log_weight = zeroed(sites, sizeof *log_weight);
    for (size_t site = 0; site < sites; site++) {
        state[site] = isinf(energy[site]) ? WALL : (int32_t)links.states;
        if (state[site] == WALL) continue;
        log_weight[links.states] = (zero - energy[site]) / temperature;
        APPEND(links.names, links.states) = formatted("%zu", site);
    }
    for (int axis = 0; axis < input->sides.axes; axis++) link_along_axis(&links, input, axis, state, log_weight, rule);
    sort_entries(links.entries, links.count);
    const bool posed = links.count ? pose_network(chain, input, &links, log_weight, reading, solver, failure)
                                   : refuse(failure, "no two of its open sites are neighbours");
    *ground_energy = INFINITY;
    for (size_t x = 0; x < links.states; x++) *ground_energy = fmin(*ground_energy, zero - temperature * log_weight[x]);
    free(state), free(log_weight), free_links(&links);
    return posed;
}
