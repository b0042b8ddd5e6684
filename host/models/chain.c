// From rates to weights and conductances. The weights are ratios of rates along a spanning tree, which keeps
// their relative accuracy where an eigenvector would not. Every other link must then be in balance.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "models/models.h"
#include "sparse/adjacency.h"

#define LEAST_ROUNDING 1e-11 // of a rate that was computed in doubles
enum { NAME_SIZE = 16, CYCLE_SHOWN = 12 };

// The two rates between a pair of states: [0] from low to high, and [1] back.
typedef struct {
    int low, high;
    double rate[2], rounding[2];
} Pair;

typedef struct {
    int parent, jump, depth; // `jump` is an ancestor that makes climbing logarithmic
    double rounding;         // summed from the root
} Branch;

typedef struct {
    const Rates *rates;
    Error *error;
    int64_t pairs;
    Pair *pair;
    int *ends;
    const Adjacency *adjacency;
    Branch *tree;
    long double *exact_log_weight;
    double *log_weight, *log_conductance;
} Chain;

static const char *name_of(const Chain *c, int state, char number[NAME_SIZE]) {
    snprintf(number, NAME_SIZE, "%d", state);
    return c->rates->names ? c->rates->names[state] : number;
}

static int compare_pairs(const void *first, const void *second) {
    const Pair *x = first, *y = second;
    return x->low != y->low ? x->low - y->low : x->high - y->high;
}

static teq_status list_links(Chain *c) {
    const Rates *r = c->rates;
    char from[NAME_SIZE], to[NAME_SIZE];
    for (int x = 0; x < r->states; x++)
        for (int64_t at = r->row_start[x]; at < r->row_start[x + 1]; at++) {
            const int y = r->column[at], back = y < x;
            if (y == x || r->rate[at] == 0) continue;
            if (!(r->rate[at] > 0 && r->rate[at] < INFINITY))
                return fail(c->error, TEQ_INVALID, "the rate from %s to %s is negative or not finite",
                            name_of(c, x, from), name_of(c, y, to));
            Pair *pair = &c->pair[c->pairs++];
            *pair = (Pair){.low = back ? y : x, .high = back ? x : y};
            pair->rate[back] = r->rate[at];
            pair->rounding[back] = fmax(r->rounding ? r->rounding[at] : 0, LEAST_ROUNDING);
        }
    return TEQ_OK;
}

static teq_status pair_links(Chain *c) {
    qsort(c->pair, c->pairs, sizeof(Pair), compare_pairs);
    int64_t kept = 0;
    for (int64_t i = 0; i < c->pairs; i++) {
        if (kept == 0 || compare_pairs(&c->pair[kept - 1], &c->pair[i]) != 0) {
            c->pair[kept++] = c->pair[i];
            continue;
        }
        for (int way = 0; way < 2; way++) {
            c->pair[kept - 1].rate[way] += c->pair[i].rate[way];
            c->pair[kept - 1].rounding[way] = fmax(c->pair[kept - 1].rounding[way], c->pair[i].rounding[way]);
        }
    }
    c->pairs = kept;
    for (int64_t i = 0; i < kept; i++) {
        const int end[2] = {c->ends[2 * i] = c->pair[i].low, c->ends[2 * i + 1] = c->pair[i].high};
        const int way = c->pair[i].rate[0] == 0;
        char from[NAME_SIZE], to[NAME_SIZE];
        if (c->pair[i].rate[!way] == 0)
            return fail(c->error, TEQ_INVALID, "detailed balance fails: the link from %s to %s is one-way",
                        name_of(c, end[way], from), name_of(c, end[!way], to));
    }
    return TEQ_OK;
}

// In the logarithm, where a rate may be as much as half off.
static double pair_rounding(const Pair *pair) {
    return -log1p(-fmin(pair->rounding[0], 0.5)) - log1p(-fmin(pair->rounding[1], 0.5));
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
    const Pair *pair = &c->pair[c->adjacency->edge[offer->link]];
    const long double ratio = logl((long double)pair->rate[0] / pair->rate[1]);
    c->exact_log_weight[state] = c->exact_log_weight[offer->from] + (state == pair->high ? ratio : -ratio);
}

// Dijkstra's algorithm, so that each weight comes by the path with the least rounding.
static bool grow_tree(Chain *c) {
    Offer *heap = malloc((c->pairs + 1) * sizeof *heap);
    if (!heap) return false;
    int64_t size = 0;
    c->tree[0].depth = 1;
    for (int state = 0; state >= 0;) {
        for (int at = c->adjacency->start[state]; at < c->adjacency->start[state + 1]; at++)
            if (c->tree[c->adjacency->state[at]].depth == 0)
                push(heap, &size,
                     (Offer){c->tree[state].rounding + pair_rounding(&c->pair[c->adjacency->edge[at]]), state, at});
        for (state = -1; size > 0 && state < 0;) {
            const Offer offer = pop(heap, &size);
            if (c->tree[c->adjacency->state[offer.link]].depth == 0)
                attach(c, state = c->adjacency->state[offer.link], &offer);
        }
    }
    free(heap);
    return true;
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

// Names the cycle that goes from `high` up the tree, down to `low`, and over their link.
static teq_status refuse_cycle(const Chain *c, const Pair *pair, int ancestor, double excess) {
    const int up = c->tree[pair->high].depth - c->tree[ancestor].depth;
    const int length = up + c->tree[pair->low].depth - c->tree[ancestor].depth + 1;
    char cycle[CYCLE_SHOWN * 48] = "", number[NAME_SIZE];
    for (int i = 0, used = 0; i < length && i < CYCLE_SHOWN; i++) {
        int state = i <= up ? pair->high : pair->low;
        for (int climb = i <= up ? i : length - 1 - i; climb > 0; climb--) state = c->tree[state].parent;
        used += snprintf(cycle + used, sizeof cycle - used, "%.40s -> ", name_of(c, state, number));
    }
    return fail(
        c->error, TEQ_INVALID,
        "detailed balance fails: around the cycle %s%s%s the rates multiply to %.9g times those of the way back", cycle,
        length > CYCLE_SHOWN ? "... -> " : "", name_of(c, pair->high, number), exp(excess));
}

static teq_status balance_links(Chain *c) {
    for (int x = 0; x < c->rates->states; x++) c->log_weight[x] = (double)c->exact_log_weight[x];
    for (int64_t i = 0; i < c->pairs; i++) {
        const Pair *pair = &c->pair[i];
        const double forth = c->log_weight[pair->low] + log(pair->rate[0]),
                     back = c->log_weight[pair->high] + log(pair->rate[1]);
        if (fabs(forth - back) > pair_rounding(pair)) {
            const int ancestor = common_ancestor(c->tree, pair->low, pair->high);
            const double around =
                c->tree[pair->low].rounding + c->tree[pair->high].rounding - 2 * c->tree[ancestor].rounding;
            if (fabs(forth - back) > around + pair_rounding(pair)) return refuse_cycle(c, pair, ancestor, forth - back);
        }
        c->log_conductance[i] = forth + (back - forth) * pair->rounding[0] / (pair->rounding[0] + pair->rounding[1]);
    }
    return TEQ_OK;
}

// A level is a ratio of sums over conductances and over weights, so it moves by no more than they can together.
static double level_uncertainty(const Chain *c) {
    double of_weights = 0, of_conductances = 0;
    for (const Pair *pair = c->pair; pair < c->pair + c->pairs; pair++) {
        const double of_ends = fmax(c->tree[pair->low].rounding, c->tree[pair->high].rounding);
        of_weights = fmax(of_weights, of_ends);
        of_conductances = fmax(of_conductances, of_ends + pair_rounding(pair));
    }
    return expm1(of_weights + of_conductances);
}

teq_status make_chain(const Rates *rates, teq_problem **problem, Error *error) {
    teq_status status = check_pattern(rates, error);
    if (status) return status;
    if (rates->states < 2 || !rates->rate)
        return fail(error, TEQ_INVALID, "a chain needs two states or more, and their rates");
    const size_t states = (size_t)rates->states, links = (size_t)rates->row_start[states] + 1;
    Chain c = {.rates = rates,
               .error = error,
               .pair = malloc(links * sizeof(Pair)),
               .ends = malloc(2 * links * sizeof(int)),
               .tree = calloc(states, sizeof(Branch)),
               .exact_log_weight = calloc(states, sizeof(long double)),
               .log_weight = malloc(states * sizeof(double)),
               .log_conductance = malloc(links * sizeof(double))};
    if (!c.pair || !c.ends || !c.tree || !c.exact_log_weight || !c.log_weight || !c.log_conductance)
        status = out_of_memory(error);
    if (!status) status = list_links(&c);
    if (!status) status = check_connected(rates, error);
    if (!status) status = pair_links(&c);
    Adjacency adjacency = {0};
    c.adjacency = &adjacency;
    if (!status && !(find_adjacency(&adjacency, rates->states, c.pairs, c.ends) && grow_tree(&c)))
        status = out_of_memory(error);
    if (!status) status = balance_links(&c);
    const double uncertainty = status ? NAN : level_uncertainty(&c);
    free(c.pair), free(c.tree), free(c.exact_log_weight), free_adjacency(&adjacency);
    if (!status) status = make_network(rates->states, c.log_weight, c.pairs, c.ends, c.log_conductance, problem, error);
    if (!status) (*problem)->network.uncertainty = uncertainty;
    free(c.ends), free(c.log_weight), free(c.log_conductance);
    return status;
}
