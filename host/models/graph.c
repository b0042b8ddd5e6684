// Checks a graph's moves, and keeps each edge once, in order.
#include "models/graph.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "sparse/adjacency.h"

static teq_status check_moves(int32_t states, int64_t edges, const int32_t *ends, const double *rate, Error *error) {
    if (states < 2 || states > MOST_CHAIN_STATES || edges < 1 || edges > MOST_CHAIN_LINKS / 2)
        return fail(error, TEQ_INVALID, "a graph needs from 2 to %d states, and from 1 to %d moves", MOST_CHAIN_STATES,
                    MOST_CHAIN_LINKS / 2);
    if (!ends) return fail(error, TEQ_INVALID, "an array is missing");
    for (int64_t end = 0; end < 2 * edges; end++)
        if (ends[end] < 0 || ends[end] >= states)
            return fail(error, TEQ_INVALID, "move %" PRId64 " has the state %d, and there are energies for 0 to %d",
                        end / 2, ends[end], states - 1);
    for (int64_t edge = 0; rate && edge < edges; edge++)
        if (!(rate[edge] >= 0 && rate[edge] < INFINITY))
            return fail(error, TEQ_INVALID, "the rate of move %" PRId64 " is negative or not finite", edge);
    return TEQ_OK;
}

// Drops loops and moves of rate 0, and adds parallel ones. `edge_to` has room for each state: its last edge, plus 1.
static void merge_moves(Network *network, int states, const Adjacency *given, const double *rate, int *edge_to) {
    for (int x = 0; x < states; x++) {
        const int64_t first = network->edges;
        for (int at = given->start[x]; at < given->start[x + 1]; at++) {
            const int y = given->state[at];
            if (y <= x || (rate && rate[given->edge[at]] == 0)) continue;
            if (edge_to[y] <= first) {
                network->ends[2 * network->edges] = x;
                network->ends[2 * network->edges + 1] = y;
                edge_to[y] = (int)++network->edges;
            }
            network->attempt[edge_to[y] - 1] += rate ? rate[given->edge[at]] : 1;
        }
    }
}

static teq_status scale_attempts(Network *network, Error *error) {
    double fastest = 0, slowest = INFINITY;
    for (const double *attempt = network->attempt; attempt < network->attempt + network->edges; attempt++) {
        fastest = *attempt > fastest ? *attempt : fastest;
        slowest = *attempt < slowest ? *attempt : slowest;
    }
    if (!isnormal(slowest / fastest))
        return fail(error, TEQ_INVALID, "the ratio of the moves' rates passes the range of doubles");
    network->log_unit = log(fastest);
    network->span = log(fastest / slowest);
    for (int64_t edge = 0; slowest < fastest && edge < network->edges; edge++) network->attempt[edge] /= fastest;
    if (slowest < fastest) return TEQ_OK;
    free(network->attempt);
    network->attempt = NULL;
    return TEQ_OK;
}

static teq_status take_moves(Problem *graph, int64_t edges, const int32_t *ends, const double *rate, Error *error) {
    Network *network = &graph->network;
    const int states = (int)graph->states;
    Adjacency given;
    int *edge_to = calloc(graph->states, sizeof *edge_to);
    network->ends = malloc(2 * edges * sizeof(int));
    network->attempt = calloc((size_t)edges, sizeof(double));
    const bool fits = find_adjacency(&given, states, edges, ends) && edge_to && network->ends && network->attempt;
    if (fits) merge_moves(network, states, &given, rate, edge_to);
    free_adjacency(&given), free(edge_to);
    const teq_status status = fits ? check_network_connected(graph, error) : out_of_memory(error);
    if (status != TEQ_INVALID) return status ? status : scale_attempts(network, error);
    const Error of_chain = *error;
    return fail(error, status, "the moves do not join all states, so %s", of_chain.text);
}

teq_status make_graph(int32_t states, int64_t edges, const int32_t *ends, const double *rate, size_t count,
                      const double *energies, Problem **problem, Error *error) {
    teq_status status = check_moves(states, edges, ends, rate, error);
    if (!status) status = check_energies(energies, count, (size_t)states, error);
    if (status) return status;
    const Space space = {.kind = SPACE_GRAPH, .true_states = (size_t)states};
    Problem *graph = stored_problem(space, table_of_energies(space.true_states), count);
    if (!graph) return out_of_memory(error);
    for (size_t i = 0; i < count * space.true_states; i++) ((double *)graph->model)[i] = energies[i];
    status = take_moves(graph, edges, ends, rate, error);
    if (status)
        free_problem(graph);
    else
        *problem = graph;
    return status;
}

static double log_conductance_by_rule(double log_weight, double other, Rule rule) {
    if (rule == RULE_SYMMETRIC) return (log_weight + other) / 2;
    return fmin(log_weight, other) - (rule == RULE_GLAUBER ? log1p(exp(-fabs(log_weight - other))) : 0);
}

Problem *chain_of_sample(const Problem *graph, const double *energies, double temperature, Rule rule) {
    const Network *network = &graph->network;
    double *log_weight = malloc((graph->states + network->edges) * sizeof *log_weight), lowest = INFINITY;
    if (!log_weight) return NULL;
    double *log_conductance = log_weight + graph->states;
    for (size_t x = 0; x < graph->states; x++) lowest = fmin(lowest, energies[x]);
    // A weight beyond any range is flagged all the same.
    for (size_t x = 0; x < graph->states; x++)
        log_weight[x] = fmax((lowest - energies[x]) / temperature, -4 * HALF_SPAN);
    for (int64_t edge = 0; edge < network->edges; edge++) {
        const int *end = network->ends + 2 * edge;
        log_conductance[edge] = log_conductance_by_rule(log_weight[end[0]], log_weight[end[1]], rule) +
                                network->log_unit + (network->attempt ? log(network->attempt[edge]) : 0);
    }
    Problem *chain = NULL;
    Error error;
    make_network((int32_t)graph->states, log_weight, network->edges, network->ends, log_conductance, &chain, &error);
    free(log_weight);
    return chain;
}
