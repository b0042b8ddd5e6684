// From rates to weights and conductances. The weights are ratios of rates along a spanning tree, which keeps their
// relative accuracy where an eigenvector would not. Every other link must then be in balance, within its rounding.
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "models/balanced.h"
#include "models/imbalance.h"
#include "sparse/adjacency.h"

#define SUSPECT_DRIFT 0.02 // a net flux, as a share of the whole, that is worth measuring
// Between a link's two fluxes, relative. It moves a level by less than the default tolerance.
#define HARMLESS_MISMATCH 1e-9
enum { CYCLE_SHOWN = 12 };

typedef struct {
    int parent, jump, depth; // `jump` is an ancestor that makes climbing logarithmic
    double rounding;         // summed from the root
} Branch;

typedef struct {
    const Rates *rates;
    Error *error;
    Pairs pairs;
    const Adjacency *adjacency;
    Branch *tree;
    long double *exact_log_weight;
    double *log_weight, *log_conductance;
    double mismatch; // the largest between a link's two fluxes, in the logarithm
    bool may_drift, has_underflow;
} Chain;

static bool is_one_way(const Pair *pair) { return pair->rate[0] == 0 || pair->rate[1] == 0; }

// Parts that cannot reach each other are the graver fault.
static teq_status refuse_one_way(const Chain *c, int64_t i) {
    const int way = c->pairs.pair[i].rate[0] == 0, from = c->pairs.ends[i][way], to = c->pairs.ends[i][!way];
    char first[NAME_SIZE], second[NAME_SIZE];
    const teq_status status = check_connected(c->rates, c->error);
    return status ? status
                  : fail(c->error, TEQ_INVALID, "detailed balance fails: the link from %s to %s is one-way",
                         name_of_state(c->rates, from, first), name_of_state(c->rates, to, second));
}

// In the logarithm, where a rate may be as much as half off.
static inline double log_rounding(double rounding) {
    return rounding < 1e-6 ? rounding + rounding * rounding : -log1p(-fmin(rounding, 0.5));
}

static inline double pair_rounding(const Pair *pair) {
    if (is_one_way(pair)) return log_rounding(pair->rounding[pair->rate[0] == 0]);
    return log_rounding(pair->rounding[0]) + log_rounding(pair->rounding[1]);
}

typedef struct {
    double rounding;
    int from, link;
} Offer;

static void push(Offer *heap, int64_t *size, Offer offer) {
    int64_t at = (*size)++;
    for (; at > 0 && heap[(at - 1) / 2].rounding > offer.rounding; at = (at - 1) / 2) heap[at] = heap[(at - 1) / 2];
    heap[at] = offer;
}

static Offer pop(Offer *heap, int64_t *size) {
    const Offer best = heap[0], last = heap[--*size];
    int64_t at = 0;
    for (int64_t child = 1; child < *size; at = child, child = 2 * at + 1) {
        child += child + 1 < *size && heap[child + 1].rounding < heap[child].rounding;
        if (heap[child].rounding >= last.rounding) break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return best;
}

static void attach(Chain *c, int state, const Offer *offer) {
    const Branch *parent = &c->tree[offer->from], *jump = &c->tree[parent->jump];
    const bool even = parent->depth - jump->depth == jump->depth - c->tree[jump->jump].depth;
    c->tree[state] = (Branch){offer->from, even ? jump->jump : offer->from, parent->depth + 1, offer->rounding};
    const Pair *pair = &c->pairs.pair[c->adjacency->edge[offer->link]];
    const long double ratio = logl((long double)pair->rate[0] / pair->rate[1]);
    c->exact_log_weight[state] = c->exact_log_weight[offer->from] + (state > offer->from ? ratio : -ratio);
}

// Dijkstra's algorithm, so that each weight comes by the path with the least rounding.
static teq_status grow_tree(Chain *c) {
    const Adjacency *adjacency = c->adjacency;
    Offer *heap = malloc((c->pairs.count + 1) * sizeof *heap);
    if (!heap) return out_of_memory(c->error);
    int64_t size = 0, reached = 0;
    for (int x = 1; x < c->rates->states; x++) c->tree[x].rounding = INFINITY; // the best offer, until it is attached
    c->tree[0].depth = 1;
    for (int state = 0; state >= 0; reached++) {
        for (int at = adjacency->start[state]; at < adjacency->start[state + 1]; at++) {
            Branch *next = &c->tree[adjacency->state[at]];
            if (next->depth > 0 || is_one_way(&c->pairs.pair[adjacency->edge[at]])) continue;
            const double rounding = c->tree[state].rounding + pair_rounding(&c->pairs.pair[adjacency->edge[at]]);
            if (rounding < next->rounding) push(heap, &size, (Offer){next->rounding = rounding, state, at});
        }
        for (state = -1; size > 0 && state < 0;) {
            const Offer offer = pop(heap, &size);
            if (c->tree[c->adjacency->state[offer.link]].depth == 0)
                attach(c, state = c->adjacency->state[offer.link], &offer);
        }
    }
    free(heap);
    if (reached == c->rates->states) return TEQ_OK;
    for (int64_t i = 0; i < c->pairs.count; i++)
        if (!c->tree[c->pairs.ends[i][0]].depth != !c->tree[c->pairs.ends[i][1]].depth) return refuse_one_way(c, i);
    return check_connected(c->rates, c->error);
}

static int common_ancestor(const Branch *tree, int x, int y) {
    if (tree[x].depth < tree[y].depth) return common_ancestor(tree, y, x);
    while (tree[x].depth > tree[y].depth) x = tree[tree[x].jump].depth >= tree[y].depth ? tree[x].jump : tree[x].parent;
    while (x != y) {
        const bool leap = tree[x].jump != tree[y].jump;
        x = leap ? tree[x].jump : tree[x].parent;
        y = leap ? tree[y].jump : tree[y].parent;
    }
    return x;
}

static double rounding_between(const Branch *tree, int x, int y) {
    return tree[x].rounding + tree[y].rounding - 2 * tree[common_ancestor(tree, x, y)].rounding;
}

// Names the cycle that goes from `high` up the tree, down to `low`, and over their link.
static teq_status refuse_cycle(const Chain *c, int low, int high, double excess) {
    const int ancestor = common_ancestor(c->tree, low, high);
    const int up = c->tree[high].depth - c->tree[ancestor].depth;
    const int length = up + c->tree[low].depth - c->tree[ancestor].depth + 1;
    char cycle[CYCLE_SHOWN * 48] = "", number[NAME_SIZE];
    for (int i = 0, used = 0; i < length && i < CYCLE_SHOWN; i++) {
        int state = i <= up ? high : low;
        for (int climb = i <= up ? i : length - 1 - i; climb > 0; climb--) state = c->tree[state].parent;
        used += snprintf(cycle + used, sizeof cycle - used, "%.40s -> ", name_of_state(c->rates, state, number));
    }
    return fail(
        c->error, TEQ_INVALID,
        "detailed balance fails: around the cycle %s%s%s the rates multiply to %.9g times those of the way back", cycle,
        length > CYCLE_SHOWN ? "... -> " : "", name_of_state(c->rates, high, number), exp(excess));
}

// The way back that balance implies must be small enough to have been rounded away, or to have underflowed.
static teq_status fill_in_return(Chain *c, int64_t i) {
    const Pair *pair = &c->pairs.pair[i];
    const int way = pair->rate[0] == 0, from = c->pairs.ends[i][way], to = c->pairs.ends[i][!way];
    c->log_conductance[i] = c->log_weight[from] + log(pair->rate[way]);
    const double log_return = c->log_conductance[i] - c->log_weight[to];
    const double least_return = log_return - rounding_between(c->tree, from, to) - pair_rounding(pair);
    const bool underflows = log_return < log(DBL_MIN);
    c->has_underflow |= underflows;
    c->may_drift |= !underflows;
    return underflows || least_return <= log(pair->rounding[!way]) ? TEQ_OK : refuse_one_way(c, i);
}

static teq_status balance_pair(Chain *c, int64_t i) {
    const Pair *pair = &c->pairs.pair[i];
    const int low = c->pairs.ends[i][0], high = c->pairs.ends[i][1];
    const double forth = c->log_weight[low] + log(pair->rate[0]), back = c->log_weight[high] + log(pair->rate[1]);
    const double excess = fabs(forth - back) - pair_rounding(pair);
    if (excess > 0 && excess > rounding_between(c->tree, low, high)) return refuse_cycle(c, low, high, forth - back);
    c->log_conductance[i] = forth + (back - forth) * pair->rounding[0] / (pair->rounding[0] + pair->rounding[1]);
    if (pair->rate[0] < DBL_MIN || pair->rate[1] < DBL_MIN) return TEQ_OK; // it has lost digits
    if (fabs(forth - back) > c->mismatch) c->mismatch = fabs(forth - back);
    c->may_drift |= c->mismatch > SUSPECT_DRIFT;
    return TEQ_OK;
}

static teq_status balance_links(Chain *c) {
    for (int x = 0; x < c->pairs.states; x++) c->log_weight[x] = (double)c->exact_log_weight[x];
    teq_status status = TEQ_OK;
    for (int64_t i = 0; !status && i < c->pairs.count; i++)
        if (is_one_way(&c->pairs.pair[i])) status = fill_in_return(c, i);
    for (int64_t i = 0; !status && i < c->pairs.count; i++)
        if (!is_one_way(&c->pairs.pair[i])) status = balance_pair(c, i);
    return status;
}

static double drift_of(const Pairs *pairs, const double *log_weight) {
    double heaviest = -INFINITY, net = 0, whole = 0;
    for (int x = 0; x < pairs->states; x++) heaviest = fmax(heaviest, log_weight[x]);
    for (int64_t i = 0; i < pairs->count; i++) {
        const double forth = exp(log_weight[pairs->ends[i][0]] - heaviest) * pairs->pair[i].rate[0];
        const double back = exp(log_weight[pairs->ends[i][1]] - heaviest) * pairs->pair[i].rate[1];
        net += fabs(forth - back);
        whole += forth + back;
    }
    return net / whole;
}

// Few digits excuse much on each link, and so could hide a current. The tree's weights only hint at one.
static teq_status check_drift(const Chain *c) {
    double drift = c->may_drift ? drift_of(&c->pairs, c->log_weight) : 0;
    if (!(drift > SUSPECT_DRIFT)) return TEQ_OK;
    Balance stationary = {.pairs = &c->pairs, .data = TEQ_RATES, .u = malloc((size_t)c->pairs.states * sizeof(double))};
    const bool fits = stationary.u && find_balance(&stationary);
    if (fits && stationary.error < SUSPECT_DRIFT) drift = drift_of(&c->pairs, stationary.u);
    free(stationary.u);
    if (!fits) return out_of_memory(c->error);
    if (!(drift > MOST_DRIFT)) return TEQ_OK;
    return fail(c->error, TEQ_INVALID,
                "detailed balance fails: %.0f%% of the flux is a net current, which is more than rounding excuses",
                100 * drift);
}

// A level is a ratio of sums over conductances and over weights, so it moves by no more than they can together.
static double level_uncertainty(const Chain *c) {
    double of_weights = 0, of_conductances = 0;
    for (int x = 0; x < c->rates->states; x++) of_weights = fmax(of_weights, c->tree[x].rounding);
    for (int64_t i = 0; i < c->pairs.count; i++)
        for (int end = 0; end < 2; end++) {
            const double rounding = c->tree[c->pairs.ends[i][end]].rounding + pair_rounding(&c->pairs.pair[i]);
            if (rounding > of_conductances) of_conductances = rounding;
        }
    return expm1(of_weights + of_conductances);
}

static teq_status weigh_chain(Chain *c, Adjacency *adjacency) {
    const size_t states = (size_t)c->rates->states;
    c->adjacency = adjacency;
    c->tree = calloc(states, sizeof(Branch));
    c->exact_log_weight = calloc(states, sizeof(long double));
    c->log_weight = malloc(states * sizeof(double));
    c->log_conductance = malloc((c->pairs.count + 1) * sizeof(double));
    if (!c->tree || !c->exact_log_weight || !c->log_weight || !c->log_conductance ||
        !find_adjacency(adjacency, c->rates->states, c->pairs.count, *c->pairs.ends))
        return out_of_memory(c->error);
    teq_status status = grow_tree(c);
    if (!status) status = balance_links(c);
    return status ? status : check_drift(c);
}

// The tree heaps a cycle's whole mismatch on one link, which moves the levels in first order. The nearest reversible
// chain is right to second order. The tree's stands only where that cannot be found more closely than the mismatch.
static teq_status spread_mismatch(const Chain *c, Balanced *chain) {
    for (int64_t i = 0; i < c->pairs.count; i++)
        for (int way = 0; way < 2; way++) {
            double *rate = &c->pairs.pair[i].rate[way];
            if (*rate == 0) *rate = exp(c->log_conductance[i] - c->log_weight[c->pairs.ends[i][way]]);
        }
    Balanced nearest = *chain;
    const teq_status status = estimate_pairs(c->rates, &c->pairs, TEQ_RATES, c->mismatch, &nearest, c->error);
    const Balanced unused = status ? nearest : *chain;
    free(unused.log_weight), free(unused.log_conductance);
    if (!status) *chain = nearest;
    return status == TEQ_NO_MEMORY ? status : TEQ_OK;
}

teq_status balance_chain(const Rates *rates, Balanced *chain, Error *error) {
    Adjacency adjacency = {0};
    Chain c = {.rates = rates, .error = error};
    teq_status status = find_pairs(rates, &c.pairs, error);
    if (!status) status = weigh_chain(&c, &adjacency);
    *chain = (Balanced){rates->states,     c.pairs.count, c.log_weight,
                        c.log_conductance, c.pairs.ends,  .uncertainty = status ? NAN : level_uncertainty(&c)};
    free(c.tree), free(c.exact_log_weight), free_adjacency(&adjacency);
    if (!status && c.mismatch > HARMLESS_MISMATCH && !c.has_underflow) status = spread_mismatch(&c, chain);
    free(c.pairs.pair);
    return status;
}

teq_status make_chain(const Rates *rates, Problem **problem, Error *error) {
    Balanced chain;
    return pose_balanced(balance_chain(rates, &chain, error), &chain, problem, error);
}
