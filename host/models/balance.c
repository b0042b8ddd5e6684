// Solves for the stationary weights of a chain that is out of balance.
// Rates need one linear solve, and counts Newton's method. Either is an iteration u += v, where v balances the flows
// at u, and runs until rounding stops it.
#include "models/balance.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sparse/anderson.h"
#include "sparse/flow_cycle.h"

#define REGROUP_AFTER 2    // a change in u that leaves other links the strong ones
#define REFACTOR_AFTER 0.1 // across a link. Newton's slopes are then this far off, which is the rate of convergence
#define ROUNDING (8 * DBL_EPSILON)
#define NEAR_ROUNDING 1e-11
#define LEAST_SLOWNESS 10                                           // that a cycle is taken to have
enum { MOST_ITERATIONS = 3000, PATIENCE = 200, LAST_PATIENCE = 5 }; // iterations in which v must halve

typedef struct {
    Balance *balance;
    WeightedGraph graph;
    Flow *flow;
    FlowCycle cycle;
    Anderson anderson;
    double *v, *grouped_at, *factored_at;
    double slowness; // the most that the error has been seen to exceed v
} Search;

typedef struct {
    double least, most;
} Range;

// Of u - base; NaN if any value is.
static Range range_of(const double *u, const double *base, int states) {
    Range range = {INFINITY, -INFINITY};
    for (int x = 0; x < states; x++) {
        const double value = base ? u[x] - base[x] : u[x];
        if (!isfinite(value)) return (Range){NAN, NAN};
        if (value < range.least) range.least = value;
        if (value > range.most) range.most = value;
    }
    return range;
}

static double spread_of(const Search *s, const double *u, const double *base) {
    const Range range = range_of(u, base, s->graph.states);
    return range.most - range.least;
}

// The largest difference of u - base across a link.
static double steepest_of(const Search *s, const double *u, const double *base) {
    double steepest = 0;
    for (const int *end = s->graph.ends; end < s->graph.ends + 2 * s->graph.edges; end += 2) {
        const double rise = fabs(u[end[0]] - u[end[1]] - (base ? base[end[0]] - base[end[1]] : 0));
        if (rise > steepest) steepest = rise;
    }
    return steepest;
}

// `v` is free at this point, and takes the weights.
static void find_flows_of_rates(const Search *s) {
    const Pairs *pairs = s->balance->pairs;
    const Range range = range_of(s->balance->u, NULL, pairs->states);
    double *weight = s->v;
    for (int x = 0; x < pairs->states; x++) weight[x] = exp(s->balance->u[x] - (range.least + range.most) / 2);
    for (int64_t i = 0; i < pairs->count; i++) {
        const double *rate = pairs->pair[i].rate;
        s->flow[i] = (Flow){weight[pairs->ends[i][0]] * rate[0], weight[pairs->ends[i][1]] * rate[1], 0};
    }
}

static void find_flows_of_counts(const Search *s, bool with_slopes) {
    const Pairs *pairs = s->balance->pairs;
    for (int64_t i = 0; i < pairs->count; i++) {
        const double *count = pairs->pair[i].rate, *u = s->balance->u;
        const double ratio = exp(u[pairs->ends[i][1]] - u[pairs->ends[i][0]]), first = 1 / (1 + ratio),
                     second = ratio * first;
        s->flow[i].net = count[1] * first - count[0] * second;
        if (with_slopes) s->flow[i].forth = s->flow[i].back = (count[0] + count[1]) * first * second;
    }
}

static bool is_exact(const Search *s) { return s->cycle.top == 0; }

static bool regroup(Search *s) {
    const Balance *b = s->balance;
    for (int64_t i = 0; i < s->graph.edges; i++) s->graph.conductance[i] = s->flow[i].forth + s->flow[i].back;
    memcpy(s->grouped_at, b->u, s->graph.states * sizeof(double));
    s->anderson.seen = 0;
    free_flow_cycle(&s->cycle);
    return plan_flow_cycle(&s->cycle, &s->graph, s->flow, b->data == TEQ_RATES ? BY_FACTORS : BY_TERMS,
                           b->iterations == 0 && !b->never_eliminates) &&
           (is_exact(s) || s->anderson.last_v || begin_anderson(&s->anderson, (size_t)s->graph.states));
}

// Its mean is 0, as that of u is free.
static bool find_correction(Search *s) {
    const Balance *b = s->balance;
    const int states = s->graph.states;
    const bool regroups = b->iterations == 0 || (!is_exact(s) && spread_of(s, b->u, s->grouped_at) > REGROUP_AFTER);
    const bool refactors = regroups || b->data == TEQ_RATES || steepest_of(s, b->u, s->factored_at) > REFACTOR_AFTER;
    b->data == TEQ_RATES ? find_flows_of_rates(s) : find_flows_of_counts(s, refactors);
    if (refactors && b->data == TEQ_COUNTS) {
        memcpy(s->factored_at, b->u, states * sizeof(double));
        s->anderson.seen = 0;
    }
    if (regroups && !regroup(s)) return false;
    const double *y = run_flow_cycle(&s->cycle, refactors);
    double sum = 0;
    for (int x = 0; x < states; x++) sum += s->v[x] = b->data == TEQ_RATES ? log(y[x]) : y[x];
    for (int x = 0; x < states; x++) s->v[x] -= sum / states;
    return true;
}

// The damping ln(1 + m) / m, for a step of m across a link, makes Newton's method descend from anywhere.
static void take_step(Search *s, double change) {
    const bool extrapolates = !is_exact(s) && steepest_of(s, s->v, NULL) < 1;
    if (extrapolates)
        accelerate(&s->anderson, s->balance->u, s->v);
    else
        s->anderson.seen = 0;
    if (change > NEAR_ROUNDING) s->slowness = fmax(s->slowness, spread_of(s, s->v, NULL) / change);
    const double steepest = extrapolates || s->balance->data == TEQ_COUNTS ? steepest_of(s, s->v, NULL) : 0;
    const double damping = steepest > 0 ? log1p(steepest) / steepest : 1;
    for (int x = 0; x < s->graph.states; x++) s->balance->u[x] += damping * s->v[x];
}

static bool iterate(Search *s) {
    Balance *b = s->balance;
    double least = INFINITY;
    for (int stalled = 0;; b->iterations++) {
        if (!find_correction(s)) return false;
        const double change = spread_of(s, s->v, NULL);
        b->error = isnan(change) ? INFINITY : (is_exact(s) ? 1 : s->slowness) * change + s->cycle.factor.noise;
        if (change < least / 2) least = change, stalled = 0;
        const bool gives_up =
            ++stalled > (least < NEAR_ROUNDING ? LAST_PATIENCE : PATIENCE) || b->iterations == MOST_ITERATIONS;
        if (gives_up || !(change > ROUNDING * (1 + spread_of(s, b->u, NULL)))) return true;
        take_step(s, change);
    }
}

bool find_balance(Balance *b) {
    const Pairs *pairs = b->pairs;
    const size_t states = (size_t)pairs->states;
    Search s = {.balance = b,
                .graph = {pairs->states, pairs->count, *pairs->ends, malloc(pairs->count * sizeof(double)), {0}},
                .flow = malloc(pairs->count * sizeof(Flow)),
                .v = malloc(states * sizeof(double)),
                .grouped_at = malloc(states * sizeof(double)),
                .factored_at = malloc(states * sizeof(double)),
                .slowness = LEAST_SLOWNESS};
    memset(b->u, 0, states * sizeof(double));
    b->iterations = 0;
    const bool fits = s.graph.conductance && s.flow && s.v && s.grouped_at && s.factored_at &&
                      find_adjacency(&s.graph.adjacency, pairs->states, pairs->count, s.graph.ends) && iterate(&s);
    free_flow_cycle(&s.cycle), free_anderson(&s.anderson), free_adjacency(&s.graph.adjacency);
    free(s.graph.conductance), free(s.flow), free(s.v), free(s.grouped_at), free(s.factored_at);
    return fits;
}
