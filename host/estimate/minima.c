// Searches for the low local minima of a sample of spins.
// A valley may be deep, and yet so narrow that no descent from a random state ends in it. What makes it deep is a set
// of spins that are tightly coupled, and the couplings show those: in the signs of their leading eigenvectors, and as
// clusters that can be turned over as a whole in a known minimum.
#include "estimate/minima.h"

#include <stdlib.h>

#include "estimate/eigenvectors.h"

enum {
    DESCENTS_A_SPIN = 16,
    EIGENVECTORS = 8,
    // A base is a minimum whose clusters are turned over: first the lowest, and then those unlike all before.
    FIRST_BASES = 4,
    LATER_BASES = 12,
};

typedef struct {
    Minima *minima;
    Landscape *landscape;
    Effort *effort;
    uint64_t base[FIRST_BASES + LATER_BASES];
    int bases;
} Search;

uint64_t random_minimum(Landscape *landscape) {
    return minimum_below(landscape, draw_bits(landscape) & landscape->all_spins);
}

static bool add_minimum(const Search *s, uint64_t state) {
    const CoreIndex images = {.mirror = s->landscape->folds ? s->landscape->all_spins : 0};
    state = stored_form(&images, state);
    return PUSH(s->effort, *s->minima, (Minimum){state, energy_of(s->landscape, state)});
}

static int lower_first(const void *first, const void *second) {
    const Minimum *x = first, *y = second;
    if (x->energy != y->energy) return x->energy < y->energy ? -1 : 1;
    return (x->state > y->state) - (x->state < y->state);
}

static void keep_distinct(Minima *minima) {
    qsort(minima->at, minima->count, sizeof(Minimum), lower_first);
    size_t distinct = 1;
    EACH_IN(Minimum, minimum, *minima)
        if (minimum->state != minima->at[distinct - 1].state) minima->at[distinct++] = *minimum;
    minima->count = distinct;
}

static bool descend_from_eigenvectors(const Search *s) {
    Landscape *landscape = s->landscape;
    const int count = landscape->spins < EIGENVECTORS ? landscape->spins : EIGENVECTORS;
    double vector[EIGENVECTORS][MOST_SAMPLED_SPINS];
    find_leading_eigenvectors(vector, count, landscape);
    for (int k = 0; k < count; k++) {
        uint64_t signs = 0;
        for (int i = 0; i < landscape->spins; i++) signs |= (uint64_t)(vector[k][i] < 0) << i;
        if (!add_minimum(s, minimum_below(landscape, signs)) ||
            !add_minimum(s, minimum_below(landscape, signs ^ landscape->all_spins)))
            return false;
    }
    return true;
}

// Of those whose bits are set, the one whose cost the flips since `start` have lowered most.
static int most_tightly_tied(const Spins *spins, const Spins *start, uint64_t flips) {
    int best = __builtin_ctzll(flips);
    for (; flips; flips &= flips - 1) {
        const int i = __builtin_ctzll(flips);
        if (spins->cost[i] - start->cost[i] < spins->cost[best] - start->cost[best]) best = i;
    }
    return best;
}

// Turns over a cluster that grows from one spin, and descends wherever its energy has a minimum on the way.
static bool grow_cluster(const Search *s, const Spins *start, int seed) {
    const Landscape *landscape = s->landscape;
    Spins spins = *start;
    for (int next = seed;;) {
        const bool has_fallen = spins.cost[next] < 0;
        flip(&spins, landscape, next);
        const uint64_t rest = landscape->all_spins & ~(spins.state ^ start->state);
        if (rest) next = most_tightly_tied(&spins, start, rest);
        const bool is_at_minimum = has_fallen && (!rest || spins.cost[next] >= 0);
        if (is_at_minimum && !add_minimum(s, minimum_below(landscape, spins.state))) return false;
        if (!rest) return true;
    }
}

static bool turn_clusters_of(Search *s, uint64_t state) {
    Spins start;
    set_spins(&start, s->landscape, s->base[s->bases++] = state);
    for (int seed = 0; seed < s->landscape->spins; seed++)
        if (!grow_cluster(s, &start, seed)) return false;
    return true;
}

static bool is_base(const Search *s, uint64_t state) {
    for (int k = 0; k < s->bases; k++)
        if (s->base[k] == state) return true;
    return false;
}

// How many flips it lies from the nearest base.
static int distance_from_bases(const Search *s, uint64_t state) {
    int least = s->landscape->spins;
    for (int k = 0; k < s->bases; k++) {
        const int flips = __builtin_popcountll(s->base[k] ^ state), of_image = s->landscape->spins - flips;
        if (flips < least) least = flips;
        if (s->landscape->folds && of_image < least) least = of_image;
    }
    return least;
}

// Its clusters are the least like those that have been tried.
static uint64_t farthest_minimum(const Search *s) {
    uint64_t farthest = s->minima->at->state;
    int most = 0;
    EACH_IN(Minimum, minimum, *s->minima) {
        const int distance = distance_from_bases(s, minimum->state);
        if (distance > most) most = distance, farthest = minimum->state;
    }
    return farthest;
}

static bool turn_clusters(Search *s) {
    for (size_t k = 0; k < s->minima->count && k < FIRST_BASES; k++)
        if (!turn_clusters_of(s, s->minima->at[k].state)) return false;
    for (int k = 0; k < LATER_BASES; k++) {
        keep_distinct(s->minima);
        const uint64_t state = is_base(s, s->minima->at->state) ? farthest_minimum(s) : s->minima->at->state;
        if (!is_base(s, state) && !turn_clusters_of(s, state)) return false;
    }
    return true;
}

bool find_minima(Minima *minima, Landscape *landscape, Effort *effort) {
    Search s = {.minima = minima, .landscape = landscape, .effort = effort};
    for (int k = 0; k < DESCENTS_A_SPIN * landscape->spins; k++)
        if (!add_minimum(&s, random_minimum(landscape))) return false;
    if (!descend_from_eigenvectors(&s)) return false;
    keep_distinct(minima);
    if (!turn_clusters(&s)) return false;
    keep_distinct(minima);
    return true;
}

bool note_minimum(Minima *minima, Minimum minimum, Effort *effort) {
    EACH_IN(Minimum, known, *minima)
        if (known->state == minimum.state) return true;
    return PUSH(effort, *minima, minimum);
}
