// Pairs each link with its way back, in one sweep over the states.
#include "models/pairs.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define LEAST_ROUNDING 1e-11 // of a rate that was computed in doubles

const char *name_of_state(const Rates *rates, int state, char number[NAME_SIZE]) {
    snprintf(number, NAME_SIZE, "%d", state);
    return rates->names ? rates->names[state] : number;
}

// The links that lead down to each state, by their places in the matrix.
typedef struct {
    int64_t *start;
    struct Descent {
        int from, at;
    } * link;
} Descents;

static bool is_link(const Rates *r, int x, int64_t at) {
    return r->column[at] != x && (r->rate[at] != 0 || (r->rounding && r->rounding[at] > 0));
}

// Also counts the links that lead up.
static teq_status count_links(const Rates *r, Descents *down, size_t *up, Error *error) {
    char from[NAME_SIZE], to[NAME_SIZE];
    for (int x = 0; x < r->states; x++)
        for (int64_t at = r->row_start[x]; at < r->row_start[x + 1]; at++) {
            if (!is_link(r, x, at)) continue;
            if (!(r->rate[at] >= 0 && r->rate[at] < INFINITY))
                return fail(error, TEQ_INVALID, "the rate from %s to %s is negative or not finite",
                            name_of_state(r, x, from), name_of_state(r, r->column[at], to));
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

// A subnormal number has fewer digits.
static double least_rounding(double rate) {
    return rate < DBL_MIN ? 2 * DBL_TRUE_MIN / rate + LEAST_ROUNDING : LEAST_ROUNDING;
}

static void add_rate(const Rates *r, Pair *pair, int way, int64_t at) {
    const double least = r->rate[at] == 0 ? 0 : least_rounding(r->rate[at]);
    const double rounding = r->rounding && r->rounding[at] > least ? r->rounding[at] : least;
    pair->rate[way] += r->rate[at];
    if (rounding > pair->rounding[way]) pair->rounding[way] = rounding;
}

// The pair of x and a higher y. `pairs_to` has, for each state, the count of pairs up to its last one.
static Pair *pair_of(Pairs *p, int *pairs_to, int64_t first_of_x, int x, int y) {
    if (pairs_to[y] <= first_of_x) {
        p->ends[p->count][0] = x;
        p->ends[p->count][1] = y;
        pairs_to[y] = (int)++p->count;
    }
    return &p->pair[pairs_to[y] - 1];
}

static void pair_links_of(const Rates *r, const Descents *down, int *pairs_to, int x, Pairs *p) {
    const int64_t first = p->count;
    for (int64_t at = r->row_start[x]; at < r->row_start[x + 1]; at++)
        if (r->column[at] > x && is_link(r, x, at)) add_rate(r, pair_of(p, pairs_to, first, x, r->column[at]), 0, at);
    for (const struct Descent *link = down->link + down->start[x]; link < down->link + down->start[x + 1]; link++)
        add_rate(r, pair_of(p, pairs_to, first, x, link->from), 1, link->at);
}

static void drop_empty_pairs(Pairs *p) {
    int64_t kept = 0;
    for (int64_t i = 0; i < p->count; i++) {
        if (p->pair[i].rate[0] == 0 && p->pair[i].rate[1] == 0) continue;
        p->pair[kept] = p->pair[i];
        p->ends[kept][0] = p->ends[i][0];
        p->ends[kept++][1] = p->ends[i][1];
    }
    p->count = kept;
}

teq_status find_pairs(const Rates *r, Pairs *p, Error *error) {
    *p = (Pairs){.states = r->states};
    teq_status status = check_pattern(r, error);
    if (status) return status;
    if (r->states < 2 || !r->rate) return fail(error, TEQ_INVALID, "a chain needs two states or more, and their rates");
    const size_t states = (size_t)r->states;
    size_t ascents = 0;
    Descents down = {calloc(states + 2, sizeof *down.start), NULL};
    int *pairs_to = calloc(states, sizeof *pairs_to);
    status = down.start && pairs_to ? count_links(r, &down, &ascents, error) : out_of_memory(error);
    if (!status) {
        const size_t most_pairs = ascents + down.start[states + 1] + 1; // the room that is not needed is never touched
        down.link = calloc(down.start[states + 1] + 1, sizeof *down.link);
        p->pair = calloc(most_pairs, sizeof *p->pair);
        p->ends = calloc(most_pairs, sizeof *p->ends);
        if (!down.link || !p->pair || !p->ends) status = out_of_memory(error);
    }
    if (!status) {
        list_descents(r, &down);
        for (int x = 0; x < r->states; x++) pair_links_of(r, &down, pairs_to, x, p);
        drop_empty_pairs(p);
    }
    free(down.start), free(down.link), free(pairs_to);
    return status;
}

void free_pairs(Pairs *p) {
    free(p->pair), free(p->ends);
    *p = (Pairs){0};
}
