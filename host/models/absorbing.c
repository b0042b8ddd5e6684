// Finds the weights and conductances of a chain with absorbing states.
// The free states are weighed by themselves, and each exit then gets the conductance w_x W(x -> a).
//
// Without the absorbing states the others may fall apart. So each part is first joined to one of those, the hub, by a
// bridge that goes both ways. A bridge closes no cycle, and so changes no ratio of weights within a part.
#include "models/absorbing.h"

#include <math.h>
#include <stdlib.h>

#include "models/balanced.h"
#include "models/pairs.h"

typedef struct {
    const Rates *rates;
    Error *error;
    bool *absorbs;
    int hub;
    int32_t *part;   // of each state, strongly connected
    int *bridgehead; // of each part, plus 1

    // The matrix that is weighed.
    int64_t *row_start, entries;
    int32_t *column;
    double *rate, *rounding;
} Draft;

#define EACH_IN_ROW(at, rates, x) for (int64_t at = (rates)->row_start[x]; at < (rates)->row_start[(x) + 1]; at++)

static Rates rates_of(const Draft *d) {
    return (Rates){d->rates->states, d->row_start, d->column, d->rate, d->rates->rounding ? d->rounding : NULL,
                   d->rates->names};
}

static void add_entry(Draft *d, int column, double rate, double rounding) {
    d->column[d->entries] = column;
    d->rate[d->entries] = rate;
    d->rounding[d->entries++] = rounding;
}

static double outflow_of(const Draft *d, int x) {
    double sum = 0;
    EACH_IN_ROW(at, d->rates, x) sum += d->absorbs[d->rates->column[at]] ? d->rates->rate[at] : 0;
    return sum;
}

static bool is_bridgehead(const Draft *d, int x) { return !d->absorbs[x] && d->bridgehead[d->part[x]] == x + 1; }

// An exit that is no bridge becomes a stay, so that a row of counts keeps its sum.
static void draft_free_row(Draft *d, int x) {
    const Rates *r = d->rates;
    EACH_IN_ROW(at, r, x)
    if (!d->absorbs[r->column[at]]) add_entry(d, r->column[at], r->rate[at], r->rounding ? r->rounding[at] : 0);
    add_entry(d, is_bridgehead(d, x) ? d->hub : x, outflow_of(d, x), 0);
}

static void draft_matrix(Draft *d, bool with_bridges) {
    const int states = d->rates->states;
    d->entries = 0;
    for (int x = 0; x < states; d->row_start[++x] = d->entries) {
        if (!d->absorbs[x]) draft_free_row(d, x);
        if (with_bridges && d->absorbs[x] && x != d->hub) add_entry(d, d->hub, 1, 0);
        for (int y = 0; with_bridges && x == d->hub && y < states; y++)
            if (y != x && (d->absorbs[y] || is_bridgehead(d, y)))
                add_entry(d, y, d->absorbs[y] ? 1 : outflow_of(d, y), 0);
    }
}

static teq_status check_parts(const Draft *d) {
    const Rates *r = d->rates;
    char from[NAME_SIZE], to[NAME_SIZE];
    for (int x = 0; x < r->states; x++) EACH_IN_ROW(at, r, x) {
            const int y = r->column[at];
            if (!d->absorbs[x] && !d->absorbs[y] && r->rate[at] != 0 && d->part[x] != d->part[y])
                return fail(d->error, TEQ_INVALID,
                            "the states that do not absorb are not strongly connected: no way leads back from %s to %s",
                            name_of_state(r, y, to), name_of_state(r, x, from));
        }
    for (int x = 0; x < r->states; x++)
        if (!d->absorbs[x] && !d->bridgehead[d->part[x]])
            return fail(d->error, TEQ_INVALID, "no absorbing state can be reached from %s, as they are not connected",
                        name_of_state(r, x, from));
    return TEQ_OK;
}

static teq_status bridge_parts(Draft *d) {
    draft_matrix(d, false);
    const Rates unbridged = rates_of(d);
    teq_status status = find_components(&unbridged, d->part, d->error);
    for (int x = 0; !status && x < d->rates->states; x++)
        if (!d->absorbs[x] && outflow_of(d, x) > 0) d->bridgehead[d->part[x]] = x + 1;
    if (!status) status = check_parts(d);
    if (!status) draft_matrix(d, true);
    return status;
}

static void add_edge(Balanced *c, int x, int y, double log_conductance) {
    c->ends[c->edges][0] = x;
    c->ends[c->edges][1] = y;
    c->log_conductance[c->edges++] = log_conductance;
}

static void add_exits_of(const Draft *d, int x, bool are_counts, Balanced *c, double *roughest) {
    const Rates *r = d->rates;
    double steps = 0;
    EACH_IN_ROW(at, r, x) steps += r->rate[at];
    EACH_IN_ROW(at, r, x) {
        if (!d->absorbs[r->column[at]] || r->rate[at] == 0) continue;
        add_edge(c, x, r->column[at], c->log_weight[x] + log(are_counts ? r->rate[at] / steps : r->rate[at]));
        if (r->rounding) *roughest = fmax(*roughest, r->rounding[at]);
    }
}

// In the place of the bridges. The absorbing states get weights, and links to the hub, that widen no range.
static teq_status add_exits(const Draft *d, bool are_counts, Balanced *c) {
    const int64_t former_edges = c->edges, room = former_edges + d->rates->row_start[c->states] + c->states;
    int(*ends)[2] = realloc(c->ends, room * sizeof *ends);
    if (ends) c->ends = ends;
    double *log_conductance = realloc(c->log_conductance, room * sizeof *log_conductance);
    if (log_conductance) c->log_conductance = log_conductance;
    if (!ends || !log_conductance) return out_of_memory(d->error);
    c->edges = 0;
    for (int64_t e = 0; e < former_edges; e++)
        if (!d->absorbs[ends[e][0]] && !d->absorbs[ends[e][1]]) add_edge(c, ends[e][0], ends[e][1], log_conductance[e]);
    double heaviest = -INFINITY, roughest = 0;
    for (int x = 0; x < c->states; x++) {
        if (d->absorbs[x]) continue;
        add_exits_of(d, x, are_counts, c, &roughest);
        heaviest = fmax(heaviest, c->log_weight[x]);
    }
    const double of_an_exit = log_conductance[c->edges - 1];
    for (int x = 0; x < c->states; x++) {
        if (d->absorbs[x]) c->log_weight[x] = heaviest;
        if (d->absorbs[x] && x != d->hub) add_edge(c, x, d->hub, of_an_exit);
    }
    c->uncertainty += roughest * (1 + c->uncertainty);
    return TEQ_OK;
}

static teq_status weigh(Draft *d, Balancing b, Balanced *chain) {
    teq_status status = bridge_parts(d);
    const Rates bridged = rates_of(d);
    if (!status)
        status = b.is_estimated ? estimate_chain(&bridged, b.data, b.tolerance, chain, d->error)
                                : balance_chain(&bridged, chain, d->error);
    return status ? status : add_exits(d, b.is_estimated && b.data == TEQ_COUNTS, chain);
}

static teq_status make_with_exits(const Rates *rates, Balancing b, StateSet absorbing, Problem **problem,
                                  Error *error) {
    const size_t states = (size_t)rates->states, room = (size_t)rates->row_start[states] + 2 * states;
    Draft d = {rates,
               error,
               .absorbs = calloc(states, sizeof(bool)),
               .hub = (int)absorbing.state[0],
               .part = calloc(states, sizeof(int32_t)),
               .bridgehead = calloc(states, sizeof(int)),
               .row_start = calloc(states + 1, sizeof(int64_t)),
               .column = malloc(room * sizeof(int32_t)),
               .rate = malloc(room * sizeof(double)),
               .rounding = malloc(room * sizeof(double))};
    const bool fits = d.absorbs && d.part && d.bridgehead && d.row_start && d.column && d.rate && d.rounding;
    size_t free_states = states;
    for (size_t i = 0; fits && i < absorbing.count; i++) {
        free_states -= !d.absorbs[absorbing.state[i]];
        d.absorbs[absorbing.state[i]] = true;
    }
    Balanced chain = {0};
    const teq_status status = !fits         ? out_of_memory(error)
                              : free_states ? weigh(&d, b, &chain)
                                            : refuse_all_absorbing(states, error);
    free(d.absorbs), free(d.part), free(d.bridgehead), free(d.row_start), free(d.column), free(d.rate),
        free(d.rounding);
    return pose_balanced(status, &chain, problem, error);
}

// An estimate makes use of the ways back too, where all states have them.
teq_status make_absorbing(const Rates *rates, Balancing b, StateSet absorbing, Problem **problem, Error *error) {
    Pairs pairs;
    teq_status status = find_pairs(rates, &pairs, error); // for its checks
    free_pairs(&pairs);
    if (!status) status = check_states(absorbing, (uint64_t)rates->states, false, "absorbing states", error);
    if (status) return status;
    const teq_status as_a_whole = b.is_estimated ? check_connected(rates, error) : TEQ_INVALID;
    if (as_a_whole == TEQ_NO_MEMORY) return as_a_whole;
    status = as_a_whole == TEQ_OK ? make_reversible(rates, b.data, b.tolerance, problem, error)
                                  : make_with_exits(rates, b, absorbing, problem, error);
    if (status) return status;
    (*problem)->network.has_loose_parts = as_a_whole != TEQ_OK;
    status = name_absorbing(*problem, absorbing, error);
    if (status) free_problem(*problem), *problem = NULL;
    return status;
}
