// Three eliminations on one pattern, none of which subtracts:
//   the stationary weights w
//   the committor q, with both sets pinned. The flux is the sum of w_x K_xy q_y over the links that leave the start
//   the mean time to the target, with that alone pinned. The answer is its mean under w over the start
#include "models/driven.h"

#include <fenv.h>
#include <math.h>
#include <stdlib.h>

#include "models/pairs.h"
#include "sparse/ordering.h"

#define LEAST_PRODUCT 1e-285 // of the least pivot and the least value that counts, if anything has underflowed

static void take_rates(Network *network, Pairs *pairs, Flow *rate) {
    double fastest = 0, slowest = INFINITY;
    for (const Pair *pair = pairs->pair; pair < pairs->pair + pairs->count; pair++)
        for (const double *given = pair->rate; given < pair->rate + 2; given++) {
            fastest = fmax(fastest, *given);
            if (*given > 0) slowest = fmin(slowest, *given);
        }
    for (int64_t i = 0; i < pairs->count; i++)
        rate[i] = (Flow){pairs->pair[i].rate[0] / fastest, pairs->pair[i].rate[1] / fastest, 0};
    network->log_unit = log(fastest);
    network->span = log(fastest) - log(slowest);
    network->edges = pairs->count;
    network->ends = *pairs->ends;
    pairs->ends = NULL;
}

static teq_status order_states(const Problem *chain, DrivenChain *driven, Error *error) {
    const int states = (int)chain->states;
    Adjacency adjacency;
    const bool fits = find_adjacency(&adjacency, states, chain->network.edges, chain->network.ends) &&
                      order_by_minimum_degree(states, &adjacency, driven->node_of_state, &driven->fill);
    free_adjacency(&adjacency);
    if (!fits) return out_of_memory(error);
    if (can_eliminate(driven->fill)) return TEQ_OK;
    return fail(error, TEQ_NO_MEMORY,
                "a passage of a chain that is out of balance needs its whole elimination, and this one is too densely "
                "linked: that would have %.2g entries",
                driven->fill.entries);
}

static teq_status pose_driven(Pairs *pairs, Problem **problem, Error *error) {
    const Space space = {.kind = SPACE_GRAPH, .true_states = (size_t)pairs->states};
    Problem *chain = stored_problem(space, table_of_energies(space.true_states), 1);
    DrivenChain *driven = chain ? &chain->driven : NULL;
    if (driven) {
        driven->rate = malloc((pairs->count + 1) * sizeof *driven->rate);
        driven->node_of_state = malloc(space.true_states * sizeof(int));
    }
    const bool fits = driven && driven->rate && driven->node_of_state;
    if (fits) take_rates(&chain->network, pairs, driven->rate);
    const teq_status status = fits ? order_states(chain, driven, error) : out_of_memory(error);
    if (status)
        free_problem(chain);
    else
        *problem = chain;
    return status;
}

teq_status make_driven(const Rates *rates, Problem **problem, Error *error) {
    Pairs pairs;
    teq_status status = find_pairs(rates, &pairs, error);
    if (!status) status = check_connected(rates, error);
    if (!status) status = pose_driven(&pairs, problem, error);
    free_pairs(&pairs);
    return status;
}

typedef struct {
    const Problem *chain;
    FlowFactor factor;
    bool *is_pinned;
    double *load, *time;
    double least_pivot;
} Solves;

// The first `pinned` of the named states are pinned.
static void factor_with(Solves *s, int pinned) {
    const int states = (int)s->chain->states;
    for (int x = 0; x < states; x++) s->is_pinned[x] = false, s->load[x] = 0;
    for (int place = 0; place < pinned; place++) s->is_pinned[s->chain->named.state[place]] = true;
    factor_flows(&s->factor, s->chain->driven.rate, pinned ? s->is_pinned : NULL);
    for (int node = !pinned; node < states; node++) s->least_pivot = fmin(s->least_pivot, s->factor.pivot[node]);
}

// Sums each state's rates times `value` at their ends.
static void apply_rates(const Problem *chain, const double *value, double *sum) {
    for (size_t x = 0; x < chain->states; x++) sum[x] = 0;
    for (int64_t edge = 0; edge < chain->network.edges; edge++) {
        const int *end = chain->network.ends + 2 * edge;
        sum[end[0]] += chain->driven.rate[edge].forth * value[end[1]];
        sum[end[1]] += chain->driven.rate[edge].back * value[end[0]];
    }
}

static double sum_over_start(const Problem *chain, const double *weight, const double *value) {
    double sum = 0;
    for (const uint64_t *x = chain->named.state + chain->named.targets; x < chain->named.state + chain->named.count;
         x++)
        sum += weight[*x] * (value ? value[*x] : 1);
    return sum;
}

// Returns the least.
static double find_stationary(Solves *s, double *weight) {
    factor_with(s, 0);
    solve_flows(&s->factor, s->load, 1, weight);
    double total = 0, least = 1;
    for (size_t x = 0; x < s->chain->states; x++) total += weight[x];
    for (size_t x = 0; x < s->chain->states; x++) least = fmin(least, weight[x] /= total);
    return least;
}

// A pinned state leaks at the rate 1, and so keeps its load as its value.
static void find_committor(Solves *s, double *committor) {
    const Named *named = &s->chain->named;
    factor_with(s, named->count);
    for (size_t x = 0; x < s->chain->states; x++) committor[x] = 0;
    for (int place = 0; place < named->targets; place++) committor[named->state[place]] = 1;
    apply_rates(s->chain, committor, s->load);
    for (int place = 0; place < named->count; place++) s->load[named->state[place]] = place < named->targets;
    integrate_until_lost(&s->factor, s->load, committor);
    for (size_t x = 0; x < s->chain->states; x++) committor[x] = committor[x] > 1 ? 1 : committor[x];
}

static void find_times(Solves *s) {
    factor_with(s, s->chain->named.targets);
    for (size_t x = 0; x < s->chain->states; x++) s->load[x] = !s->is_pinned[x];
    integrate_until_lost(&s->factor, s->load, s->time);
}

// Underflow adds an error of the least double to a rate, and an elimination divides that by a pivot.
static void solve_passage(Solves *s, DrivenPassage *passage) {
    feclearexcept(FE_UNDERFLOW);
    const double least_weight = find_stationary(s, passage->stationary);
    find_committor(s, passage->committor);
    apply_rates(s->chain, passage->committor, s->load);
    passage->flux = sum_over_start(s->chain, passage->stationary, s->load);
    find_times(s);
    passage->mfpt =
        sum_over_start(s->chain, passage->stationary, s->time) / sum_over_start(s->chain, passage->stationary, NULL);
    const bool is_exact = !fetestexcept(FE_UNDERFLOW) && s->chain->network.span < HALF_SPAN && isnormal(s->least_pivot);
    passage->is_in_range = isnormal(passage->flux) && isnormal(passage->mfpt) &&
                           (is_exact || s->least_pivot * fmin(least_weight, passage->flux) > LEAST_PRODUCT);
}

bool find_driven_passage(const Problem *chain, DrivenPassage *passage) {
    WeightedGraph graph = {(int)chain->states, chain->network.edges, chain->network.ends, NULL, {0}};
    Solves s = {chain, .is_pinned = malloc(chain->states * sizeof(bool)),
                .load = malloc(chain->states * sizeof(double)), .time = malloc(chain->states * sizeof(double)),
                .least_pivot = 1};
    const bool fits = s.is_pinned && s.load && s.time &&
                      find_adjacency(&graph.adjacency, graph.states, graph.edges, graph.ends) &&
                      plan_flow_factor(&s.factor, &graph, chain->driven.node_of_state);
    if (fits) solve_passage(&s, passage);
    free_flow_factor(&s.factor), free_adjacency(&graph.adjacency);
    free(s.is_pinned), free(s.load), free(s.time);
    return fits;
}
