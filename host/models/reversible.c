// The likeliest reversible chain behind counts or rates that are out of balance.
//
// From counts c, with c_x = sum_y c_xy, the conductances are (c_xy + c_yx) / (q_x + q_y) and the weights c_x / q_x,
// where q = e^u. From rates, the weights are the stationary ones, and a conductance is the mean of the two fluxes.
#include <math.h>
#include <stdlib.h>

#include "models/balanced.h"
#include "models/imbalance.h"

static double log_of_sum(double log_x, double log_y) { return fmax(log_x, log_y) + log1p(exp(-fabs(log_x - log_y))); }

static double log_conductance_of(const Balance *b, int64_t i) {
    const double *given = b->pairs->pair[i].rate, low = b->u[b->pairs->ends[i][0]], high = b->u[b->pairs->ends[i][1]];
    if (b->data == TEQ_COUNTS) return log(given[0] + given[1]) - log_of_sum(low, high);
    return log_of_sum(low + log(given[0]), high + log(given[1])) - M_LN2;
}

static teq_status weigh_by_counts(const Rates *counts, double *u, Error *error) {
    for (int x = 0; x < counts->states; x++) {
        double steps = 0;
        for (int64_t at = counts->row_start[x]; at < counts->row_start[x + 1]; at++) {
            if (!(counts->rate[at] >= 0)) return fail(error, TEQ_INVALID, "the stays of state %d are no count", x);
            steps += counts->rate[at];
        }
        u[x] = log(steps) - u[x];
    }
    return TEQ_OK;
}

// Weights and conductances may each move a level by the error of u.
static teq_status check_convergence(const Balance *b, double tolerance, Error *error) {
    if (isinf(b->error))
        return fail(error, TEQ_INVALID, "the flows of the reversible estimate pass the range of doubles");
    if (2 * b->error <= tolerance) return TEQ_OK;
    return fail(error, TEQ_INVALID, "the reversible estimate converges only to %.1e, which misses the tolerance",
                2 * b->error);
}

teq_status estimate_pairs(const Rates *rates, const Pairs *pairs, teq_data data, double tolerance, Balanced *chain,
                          Error *error) {
    double *log_conductance = chain->log_conductance = malloc(pairs->count * sizeof(double));
    chain->log_weight = malloc((size_t)pairs->states * sizeof(double));
    Balance b = {.pairs = pairs, .data = data, .u = chain->log_weight};
    if (!log_conductance || !b.u || !find_balance(&b)) return out_of_memory(error);
    const teq_status status = check_convergence(&b, tolerance, error);
    if (status) return status;
    for (int64_t i = 0; i < pairs->count; i++) log_conductance[i] = log_conductance_of(&b, i);
    chain->imbalance = measure_imbalance(&b, log_conductance);
    return data == TEQ_COUNTS ? weigh_by_counts(rates, b.u, error) : TEQ_OK;
}

teq_status estimate_chain(const Rates *rates, teq_data data, double tolerance, Balanced *chain, Error *error) {
    *chain = (Balanced){0};
    if ((unsigned)data > TEQ_COUNTS) return fail(error, TEQ_INVALID, "the data are neither rates nor counts");
    Pairs pairs;
    teq_status status = find_pairs(rates, &pairs, error);
    *chain = (Balanced){.states = rates->states, .edges = pairs.count, .ends = pairs.ends};
    if (!status) status = check_connected(rates, error);
    if (!status) status = estimate_pairs(rates, &pairs, data, tolerance, chain, error);
    free(pairs.pair);
    return status;
}

teq_status make_reversible(const Rates *rates, teq_data data, double tolerance, Problem **problem, Error *error) {
    Balanced chain;
    return pose_balanced(estimate_chain(rates, data, tolerance, &chain, error), &chain, problem, error);
}
