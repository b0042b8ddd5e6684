// A chain given by the logarithms of its weights and conductances, scaled into the range of doubles.
#include <math.h>
#include <stdlib.h>

#include "models/balanced.h"
#include "sparse/adjacency.h"
#include "sparse/plateaus.h"

typedef struct {
    int low, high;
    double log_conductance;
} Edge;

static int compare_edges(const void *first, const void *second) {
    const Edge *x = first, *y = second;
    if (x->low != y->low || x->high != y->high) return x->low != y->low ? x->low - y->low : x->high - y->high;
    return (x->log_conductance < y->log_conductance) - (x->log_conductance > y->log_conductance);
}

// Sorts the edges, drops loops and adds parallel ones. Returns how many remain.
static int64_t merge_edges(Edge *edge, int64_t count) {
    int64_t in_order = 1;
    while (in_order < count && compare_edges(&edge[in_order - 1], &edge[in_order]) <= 0) in_order++;
    if (in_order < count) qsort(edge, count, sizeof *edge, compare_edges);
    int64_t kept = 0;
    for (int64_t i = 0; i < count; i++) {
        if (edge[i].low == edge[i].high) continue;
        Edge *last = kept ? &edge[kept - 1] : NULL;
        if (last && last->low == edge[i].low && last->high == edge[i].high)
            last->log_conductance += log1p(exp(edge[i].log_conductance - last->log_conductance));
        else
            edge[kept++] = edge[i];
    }
    return kept;
}

// Scales time so that the fastest link has rate 1, and weights as find_weights will.
static void scale_network(Problem *problem, const double *log_weight, const Edge *edge) {
    Network *network = &problem->network;
    double *energy = problem->model, heaviest = -INFINITY, faintest = INFINITY;
    network->log_unit = -INFINITY;
    for (size_t x = 0; x < problem->states; x++) {
        energy[x] = -log_weight[x];
        heaviest = fmax(heaviest, log_weight[x]);
    }
    for (int64_t e = 0; e < network->edges; e++) {
        const double low = log_weight[edge[e].low], high = log_weight[edge[e].high];
        const double log_rate = edge[e].log_conductance - (low < high ? low : high);
        if (log_rate > network->log_unit) network->log_unit = log_rate;
        if (edge[e].log_conductance < faintest) faintest = edge[e].log_conductance;
    }
    network->span = heaviest - (faintest - network->log_unit) + 1; // the 1 keeps it above the weights' own span
    const double top = fmin(top_exponent(network->span), HALF_SPAN);
    network->log_weight_unit = heaviest - top;
    for (int64_t e = 0; e < network->edges; e++) {
        network->ends[2 * e] = edge[e].low;
        network->ends[2 * e + 1] = edge[e].high;
        network->conductance[e] = exp(edge[e].log_conductance - network->log_unit - heaviest + top);
    }
}

static teq_status refuse_parts(const Problem *problem, Error *error) {
    const int states = (int)problem->states;
    Adjacency adjacency;
    int64_t *start = malloc(((size_t)states + 1) * sizeof *start);
    teq_status status = find_adjacency(&adjacency, states, problem->network.edges, problem->network.ends) && start
                            ? TEQ_OK
                            : out_of_memory(error);
    for (int x = 0; !status && x <= states; x++) start[x] = adjacency.start[x];
    if (!status)
        status = check_connected(&(Rates){.states = states, .row_start = start, .column = adjacency.state}, error);
    free_adjacency(&adjacency);
    free(start);
    return status;
}

teq_status check_network_connected(const Problem *problem, Error *error) {
    Plateaus parts;
    if (!begin_plateaus(&parts, (uint32_t)problem->states)) return out_of_memory(error);
    const int *end = problem->network.ends, *last = end + 2 * problem->network.edges;
    for (; end < last && parts.closed > 1; end += 2) join_plateaus(&parts, (uint32_t)end[1], (uint32_t)end[0]);
    return end_plateaus(&parts) == 1 ? TEQ_OK : refuse_parts(problem, error);
}

static teq_status check_network(int32_t states, const double *log_weight, int64_t edges, const int32_t *ends,
                                const double *log_conductance, Error *error) {
    if (states < 2 || states > MOST_CHAIN_STATES || edges < 0 || edges > MOST_CHAIN_LINKS / 2)
        return fail(error, TEQ_INVALID, "a chain needs from 2 to %d states, and may have up to %d edges",
                    MOST_CHAIN_STATES, MOST_CHAIN_LINKS / 2);
    if (!log_weight || (edges && (!ends || !log_conductance))) return fail(error, TEQ_INVALID, "an array is missing");
    for (int x = 0; x < states; x++)
        if (!isfinite(log_weight[x])) return fail(error, TEQ_INVALID, "the weight of state %d is not finite", x);
    for (int64_t end = 0; end < 2 * edges; end++)
        if (ends[end] < 0 || ends[end] >= states || !isfinite(log_conductance[end / 2]))
            return fail(error, TEQ_INVALID, "edge %lld ends at no state, or its conductance is not finite",
                        (long long)end / 2);
    return TEQ_OK;
}

teq_status make_network(int32_t states, const double *log_weight, int64_t edges, const int32_t *ends,
                        const double *log_conductance, Problem **problem, Error *error) {
    teq_status status = check_network(states, log_weight, edges, ends, log_conductance, error);
    if (status) return status;
    const Space graph = {.kind = SPACE_GRAPH, .true_states = (size_t)states};
    Problem *made = stored_problem(graph, table_of_energies(graph.true_states), 1);
    Edge *edge = malloc((edges + 1) * sizeof *edge);
    if (made) {
        made->network.ends = malloc((2 * edges + 1) * sizeof(int));
        made->network.conductance = malloc((edges + 1) * sizeof(double));
    }
    if (made && edge && made->network.ends && made->network.conductance) {
        for (int64_t e = 0; e < edges; e++) {
            const int x = ends[2 * e], y = ends[2 * e + 1];
            edge[e] = (Edge){x < y ? x : y, x < y ? y : x, log_conductance[e]};
        }
        made->network.edges = merge_edges(edge, edges);
        scale_network(made, log_weight, edge);
        status = check_network_connected(made, error);
    } else {
        status = out_of_memory(error);
    }
    free(edge);
    if (status)
        free_problem(made);
    else
        *problem = made;
    return status;
}

double log_conductance_in(const Problem *chain, int64_t edge) {
    const Network *network = &chain->network;
    return log(network->conductance[edge]) + network->log_unit + network->log_weight_unit;
}

teq_status pose_balanced(teq_status status, Balanced *c, Problem **problem, Error *error) {
    if (!status)
        status = make_network(c->states, c->log_weight, c->edges, *c->ends, c->log_conductance, problem, error);
    if (!status) (*problem)->network.uncertainty = c->uncertainty;
    if (!status) (*problem)->network.imbalance = c->imbalance;
    free(c->log_weight), free(c->log_conductance), free(c->ends);
    return status;
}
