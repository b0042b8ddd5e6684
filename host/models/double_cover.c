// The bipartite double cover of a chain in discrete time. A mode that is even between the two copies of the states has
// the level 1 - lambda, and an odd one 1 + lambda.
#include <math.h>
#include <stdlib.h>

#include "models/balanced.h"
#include "models/named.h"
#include "models/observable.h"

#define POWER_SHIFT 3.0 // above M's diagonal, which is 1 + stay
#define BOUND_ROUNDING 1e-11
enum { POWER_STEPS = 16 };

static void add_edge(Balanced *cover, int x, int y, double log_conductance) {
    if (log_conductance == -INFINITY) return;
    cover->ends[cover->edges][0] = x;
    cover->ends[cover->edges][1] = y;
    cover->log_conductance[cover->edges++] = log_conductance;
}

static int count_absorbing(const Problem *chain) { return absorbs(chain) ? chain->named.targets : 0; }

static void lift_chain(const Problem *chain, const double *stays, Balanced *cover) {
    const int n = (int)chain->states, *ends = chain->network.ends;
    const double *energy = chain->model;
    for (int64_t e = 0; e < chain->network.edges; e++) {
        const double log_conductance = log_conductance_in(chain, e);
        add_edge(cover, ends[2 * e], ends[2 * e + 1] + n, log_conductance);
        add_edge(cover, ends[2 * e] + n, ends[2 * e + 1], log_conductance);
    }
    for (int x = 0; x < n; x++) {
        cover->log_weight[x] = cover->log_weight[x + n] = -energy[x];
        add_edge(cover, x, x + n, log(stays[x]) - energy[x]);
    }
    // An edge between absorbing states changes no level, and keeps the cover connected.
    for (int i = 0; i < count_absorbing(chain); i++) {
        const int x = (int)chain->named.state[i];
        add_edge(cover, x, x + n, cover->log_conductance[0]);
    }
}

static teq_status lift_absorbing(const Problem *chain, Problem *cover, Error *error) {
    const size_t count = (size_t)count_absorbing(chain);
    if (count == 0) return TEQ_OK;
    uint64_t *state = malloc(2 * count * sizeof *state);
    if (!state) return out_of_memory(error);
    for (size_t i = 0; i < count; i++) {
        state[i] = chain->named.state[i];
        state[count + i] = chain->named.state[i] + chain->states;
    }
    const teq_status status = name_absorbing(cover, (StateSet){state, 2 * count}, error);
    free(state);
    return status;
}

// Less its mean, and with opposite signs on the two copies. So it has the chain's amplitudes at the levels 1 + lambda.
static teq_status lift_observable(const Problem *chain, Problem *cover, Error *error) {
    if (!is_observed(chain)) return TEQ_OK;
    const size_t n = chain->states, components = (size_t)chain->observable.components;
    const double *energy = chain->model, *f = chain->observable.values ? chain->observable.values : energy;
    double *lifted = malloc(2 * n * components * sizeof *lifted), lowest = INFINITY;
    if (!lifted) return out_of_memory(error);
    for (size_t x = 0; x < n; x++) lowest = fmin(lowest, energy[x]);
    for (double *odd = lifted; odd < lifted + 2 * n * components; odd += 2 * n, f += n) {
        double total = 0, moment = 0;
        for (size_t x = 0; x < n; x++) {
            const double weight = exp(lowest - energy[x]);
            total += weight;
            moment += weight * f[x];
        }
        for (size_t x = 0; x < n; x++) {
            odd[x] = f[x] - moment / total;
            odd[x + n] = -odd[x];
        }
    }
    const teq_status status = set_observable(cover, (Observable){OBSERVE_VALUES, (int)components, lifted}, error);
    free(lifted);
    return status;
}

static teq_status check_stays(const Problem *chain, const double *stays, Error *error) {
    if (!chain || !has_own_rates(chain) || !stays) return fail(error, TEQ_INVALID, "there is no chain, or no stays");
    for (size_t x = 0; x < chain->states; x++)
        if (!(stays[x] >= 0 && stays[x] < INFINITY))
            return fail(error, TEQ_INVALID, "the stay of state %zu is no probability", x);
    return TEQ_OK;
}

// M is the chain's generator, with the sign of its levels, plus twice the stays. `rate` has two for each edge.
static void multiply_by_m(double *product, const double *v, const Problem *chain, const double *rate,
                          const double *stays) {
    for (size_t x = 0; x < chain->states; x++) product[x] = 2 * stays[x] * v[x];
    for (int64_t end = 0; end < 2 * chain->network.edges; end++) {
        const int x = chain->network.ends[end], y = chain->network.ends[end ^ 1];
        product[x] += rate[end] * (v[x] - v[y]);
    }
}

// As (f + g)^2 >= (|f| - |g|)^2, no odd level lies below M's lowest. That is at least the least of M v / v, for any
// positive v (Collatz and Wielandt). Steps of the power method improve v.
teq_status bound_odd_levels(const Problem *chain, const double *stays, double *bound, Error *error) {
    const teq_status status = check_stays(chain, stays, error);
    if (status) return status;
    if (!bound) return fail(error, TEQ_INVALID, "there is no place for the bound");
    const size_t states = chain->states, ends = 2 * (size_t)chain->network.edges;
    double *v = malloc((2 * states + ends) * sizeof *v);
    if (!v) return out_of_memory(error);
    double *product = v + states, *rate = product + states;
    const double *energy = chain->model;
    for (size_t end = 0; end < ends; end++)
        rate[end] = exp(log_conductance_in(chain, (int64_t)end / 2) + energy[chain->network.ends[end]]);
    for (size_t x = 0; x < states; x++) v[x] = 1;
    *bound = 0;
    for (int step = 0; step < POWER_STEPS; step++) {
        multiply_by_m(product, v, chain, rate, stays);
        double least = INFINITY;
        for (size_t x = 0; x < states; x++) {
            least = v[x] > 0 && isfinite(product[x]) ? fmin(least, product[x] / v[x]) : -INFINITY;
            v[x] -= product[x] / POWER_SHIFT;
        }
        *bound = fmax(*bound, least - BOUND_ROUNDING);
    }
    free(v);
    return TEQ_OK;
}

teq_status make_double_cover(const Problem *chain, const double *stays, Problem **problem, Error *error) {
    teq_status status = check_stays(chain, stays, error);
    if (status) return status;
    if (chain->states > MOST_CHAIN_STATES / 2 || chain->network.edges + (int64_t)chain->states > MOST_CHAIN_LINKS / 4)
        return fail(error, TEQ_INVALID, "the chain is too large to double, as its negative eigenvalues would need");
    const size_t most_edges = 2 * ((size_t)chain->network.edges + chain->states);
    Balanced cover = {.states = 2 * (int32_t)chain->states,
                      .log_weight = malloc(2 * chain->states * sizeof(double)),
                      .log_conductance = calloc(most_edges, sizeof(double)),
                      .ends = malloc(most_edges * sizeof *cover.ends)};
    const bool fits = cover.log_weight && cover.log_conductance && cover.ends;
    if (fits) lift_chain(chain, stays, &cover);
    status = pose_balanced(fits ? TEQ_OK : out_of_memory(error), &cover, problem, error);
    if (status == TEQ_INVALID) // the cover has fallen in two
        return fail(
            error, TEQ_INVALID,
            "the chain is periodic: each step leads from one half of its states to the other, so it never relaxes");
    if (status) return status;
    status = lift_absorbing(chain, *problem, error);
    if (!status) status = lift_observable(chain, *problem, error);
    if (status) free_problem(*problem), *problem = NULL;
    return status;
}
