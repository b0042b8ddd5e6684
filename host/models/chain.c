// From rates to weights and conductances. The weights are ratios of rates along a spanning tree, which keeps
// their relative accuracy where an eigenvector would not. Every other link must then be in balance.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "models/models.h"
#include "sparse/adjacency.h"

#define LEAST_ROUNDING 1e-11 // of a rate that was computed in doubles
enum { NAME_SIZE = 16, CYCLE_SHOWN = 12 };

// The two rates between a pair of states: [0] from the lower to the higher, and [1] back.
typedef struct {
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
    int (*ends)[2];
    const Adjacency *adjacency;
    Branch *tree;
    long double *exact_log_weight;
    double *log_weight, *log_conductance;
} Chain;

static const char *name_of(const Chain *c, int state, char number[NAME_SIZE]) {
    snprintf(number, NAME_SIZE, "%d", state);
    return c->rates->names ? c->rates->names[state] : number;
}

// The links that lead down to each state, by their places in the matrix.
typedef struct {
    int64_t *start;
    struct Descent {
        int from, at;
    } * link;
} Descents;

static bool is_link(const Rates *r, int x, int64_t at) { return r->column[at] != x && r->rate[at] != 0; }

// Also counts the links that lead up, as there is a pair for each at most.
static teq_status count_links(const Chain *c, Descents *down, size_t *up) {
    const Rates *r = c->rates;
    char from[NAME_SIZE], to[NAME_SIZE];
    for (int x = 0; x < r->states; x++)
        for (int64_t at = r->row_start[x]; at < r->row_start[x + 1]; at++) {
            if (!is_link(r, x, at)) continue;
            if (!(r->rate[at] > 0 && r->rate[at] < INFINITY))
                return fail(c->error, TEQ_INVALID, "the rate from %s to %s is negative or not finite",
                            name_of(c, x, from), name_of(c, r->column[at], to));
            down->start[r->column[at] + 2] += r->column[at] < x;
            *up += r->column[at] > x;
        }
    for (int x = 0; x < r->states; x++) down->start[x + 2] += down->start[x + 1];
    return TEQ_OK;
}

static void list_descents(const Rates *r, const Descents *down) {
    for (int x = 0; x < r->states; x++)
        for (int64_t at = r->row_start[x]; at < r->row_start[x + 1]; at++)
            if (is_link(r, x, at) && r->column[at] < x)
                down->link[down->start[r->column[at] + 1]++] = (struct Descent){x, (int)at};
}

static void add_rate(const Rates *r, Pair *pair, int way, int64_t at) {
    const double rounding = r->rounding && r->rounding[at] > LEAST_ROUNDING ? r->rounding[at] : LEAST_ROUNDING;
    pair->rate[way] += r->rate[at];
    if (rounding > pair->rounding[way]) pair->rounding[way] = rounding;
}

// Parts that cannot reach each other are the graver fault.
static teq_status refuse_one_way(const Chain *c, int from, int to) {
    char first[NAME_SIZE], second[NAME_SIZE];
    const teq_status status = check_connected(c->rates, c->error);
    return status ? status
                  : fail(c->error, TEQ_INVALID, "detailed balance fails: the link from %s to %s is one-way",
                         name_of(c, from, first), name_of(c, to, second));
}

// Makes the pairs whose lower state is x. `pairs_to` has, for each state, the count of pairs up to its last one.
static teq_status pair_links_of(Chain *c, const Descents *down, int *pairs_to, int x) {
    const Rates *r = c->rates;
    const int64_t first = c->pairs;
    for (int64_t at = r->row_start[x]; at < r->row_start[x + 1]; at++) {
        const int y = r->column[at];
        if (y < x || !is_link(r, x, at)) continue;
        if (pairs_to[y] <= first) {
            c->ends[c->pairs][0] = x, c->ends[c->pairs][1] = y;
            pairs_to[y] = (int)++c->pairs;
        }
        add_rate(r, &c->pair[pairs_to[y] - 1], 0, at);
    }
    for (const struct Descent *link = down->link + down->start[x]; link < down->link + down->start[x + 1]; link++) {
        if (pairs_to[link->from] <= first) return refuse_one_way(c, link->from, x);
        add_rate(r, &c->pair[pairs_to[link->from] - 1], 1, link->at);
    }
    for (int64_t i = first; i < c->pairs; i++)
        if (c->pair[i].rate[1] == 0) return refuse_one_way(c, x, c->ends[i][1]);
    return TEQ_OK;
}

static teq_status pair_links(Chain *c) {
    const size_t states = (size_t)c->rates->states;
    size_t most_pairs = 1;
    Descents down = {calloc(states + 2, sizeof *down.start), NULL};
    int *pairs_to = calloc(states, sizeof *pairs_to);
    teq_status status = down.start && pairs_to ? count_links(c, &down, &most_pairs) : out_of_memory(c->error);
    if (!status) {
        down.link = calloc(down.start[states + 1] + 1, sizeof *down.link);
        c->pair = calloc(most_pairs, sizeof *c->pair);
        c->ends = malloc(most_pairs * sizeof *c->ends);
        c->log_conductance = malloc(most_pairs * sizeof *c->log_conductance);
        if (!down.link || !c->pair || !c->ends || !c->log_conductance) status = out_of_memory(c->error);
    }
    if (!status) list_descents(c->rates, &down);
    for (int x = 0; !status && x < c->rates->states; x++) status = pair_links_of(c, &down, pairs_to, x);
    free(down.start), free(down.link), free(pairs_to);
    return status;
}

// In the logarithm, where a rate may be as much as half off.
static double log_rounding(double rounding) {
    return rounding < 1e-6 ? rounding + rounding * rounding : -log1p(-fmin(rounding, 0.5));
}

static double pair_rounding(const Pair *pair) {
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
    const Pair *pair = &c->pair[c->adjacency->edge[offer->link]];
    const long double ratio = logl((long double)pair->rate[0] / pair->rate[1]);
    c->exact_log_weight[state] = c->exact_log_weight[offer->from] + (state > offer->from ? ratio : -ratio);
}

// Dijkstra's algorithm, so that each weight comes by the path with the least rounding.
static teq_status grow_tree(Chain *c) {
    const Adjacency *adjacency = c->adjacency;
    Offer *heap = malloc((c->pairs + 1) * sizeof *heap);
    if (!heap) return out_of_memory(c->error);
    int64_t size = 0, reached = 0;
    for (int x = 1; x < c->rates->states; x++) c->tree[x].rounding = INFINITY; // the best offer, until it is attached
    c->tree[0].depth = 1;
    for (int state = 0; state >= 0; reached++) {
        for (int at = adjacency->start[state]; at < adjacency->start[state + 1]; at++) {
            Branch *next = &c->tree[adjacency->state[at]];
            if (next->depth > 0) continue;
            const double rounding = c->tree[state].rounding + pair_rounding(&c->pair[adjacency->edge[at]]);
            if (rounding < next->rounding) push(heap, &size, (Offer){next->rounding = rounding, state, at});
        }
        for (state = -1; size > 0 && state < 0;) {
            const Offer offer = pop(heap, &size);
            if (c->tree[c->adjacency->state[offer.link]].depth == 0)
                attach(c, state = c->adjacency->state[offer.link], &offer);
        }
    }
    free(heap);
    return reached == c->rates->states ? TEQ_OK : check_connected(c->rates, c->error);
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
static teq_status refuse_cycle(const Chain *c, int low, int high, int ancestor, double excess) {
    const int up = c->tree[high].depth - c->tree[ancestor].depth;
    const int length = up + c->tree[low].depth - c->tree[ancestor].depth + 1;
    char cycle[CYCLE_SHOWN * 48] = "", number[NAME_SIZE];
    for (int i = 0, used = 0; i < length && i < CYCLE_SHOWN; i++) {
        int state = i <= up ? high : low;
        for (int climb = i <= up ? i : length - 1 - i; climb > 0; climb--) state = c->tree[state].parent;
        used += snprintf(cycle + used, sizeof cycle - used, "%.40s -> ", name_of(c, state, number));
    }
    return fail(
        c->error, TEQ_INVALID,
        "detailed balance fails: around the cycle %s%s%s the rates multiply to %.9g times those of the way back", cycle,
        length > CYCLE_SHOWN ? "... -> " : "", name_of(c, high, number), exp(excess));
}

static teq_status balance_links(Chain *c) {
    for (int x = 0; x < c->rates->states; x++) c->log_weight[x] = (double)c->exact_log_weight[x];
    for (int64_t i = 0; i < c->pairs; i++) {
        const Pair *pair = &c->pair[i];
        const int low = c->ends[i][0], high = c->ends[i][1];
        const double forth = c->log_weight[low] + log(pair->rate[0]), back = c->log_weight[high] + log(pair->rate[1]);
        if (fabs(forth - back) > pair_rounding(pair)) {
            const int ancestor = common_ancestor(c->tree, low, high);
            const double around = c->tree[low].rounding + c->tree[high].rounding - 2 * c->tree[ancestor].rounding;
            if (fabs(forth - back) > around + pair_rounding(pair))
                return refuse_cycle(c, low, high, ancestor, forth - back);
        }
        c->log_conductance[i] = forth + (back - forth) * pair->rounding[0] / (pair->rounding[0] + pair->rounding[1]);
    }
    return TEQ_OK;
}

// A level is a ratio of sums over conductances and over weights, so it moves by no more than they can together.
static double level_uncertainty(const Chain *c) {
    double of_weights = 0, of_conductances = 0;
    for (int x = 0; x < c->rates->states; x++) of_weights = fmax(of_weights, c->tree[x].rounding);
    for (int64_t i = 0; i < c->pairs; i++)
        for (int end = 0; end < 2; end++) {
            const double rounding = c->tree[c->ends[i][end]].rounding + pair_rounding(&c->pair[i]);
            if (rounding > of_conductances) of_conductances = rounding;
        }
    return expm1(of_weights + of_conductances);
}

teq_status make_chain(const Rates *rates, teq_problem **problem, Error *error) {
    teq_status status = check_pattern(rates, error);
    if (status) return status;
    if (rates->states < 2 || !rates->rate)
        return fail(error, TEQ_INVALID, "a chain needs two states or more, and their rates");
    const size_t states = (size_t)rates->states;
    Adjacency adjacency = {0};
    Chain c = {.rates = rates,
               .error = error,
               .adjacency = &adjacency,
               .tree = calloc(states, sizeof(Branch)),
               .exact_log_weight = calloc(states, sizeof(long double)),
               .log_weight = malloc(states * sizeof(double))};
    status = c.tree && c.exact_log_weight && c.log_weight ? pair_links(&c) : out_of_memory(error);
    if (!status)
        status = find_adjacency(&adjacency, rates->states, c.pairs, *c.ends) ? grow_tree(&c) : out_of_memory(error);
    if (!status) status = balance_links(&c);
    const double uncertainty = status ? NAN : level_uncertainty(&c);
    free(c.pair), free(c.tree), free(c.exact_log_weight), free_adjacency(&adjacency);
    if (!status)
        status = make_network(rates->states, c.log_weight, c.pairs, *c.ends, c.log_conductance, problem, error);
    if (!status) (*problem)->network.uncertainty = uncertainty;
    free(c.ends), free(c.log_weight), free(c.log_conductance);
    return status;
}
