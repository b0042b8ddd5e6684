// Enumerates the local minima of an Ising model.
// Branch and bound. Spins are set from the last one down, and a branch ends once some spin is sure to gain by a flip,
// whatever the rest will be. So few of the 2^N states are seen, and those come in ascending order.
#include "solver/spin_minima.h"

#include <math.h>
#include <stdlib.h>

#include "base/space.h"
#include "sparse/plateaus.h"

#define SUM_ROUNDING 1e-14 // a local field this small, beside the sum of its terms' sizes, is zero

// A state that no flip lowers, but that some flips leave level.
typedef struct {
    uint64_t state, free_spins;
} Ledge;

typedef struct {
    int spins;
    const double *coupling;
    double tie[MAX_SPINS];
    double reach[MAX_SPINS]
                [MAX_SPINS]; // [k][i]: the most that the spins below k can add to the field on i, and the tie
    double spin[MAX_SPINS];
    double ground_energy;
    uint64_t minima; // without those among the ledges
    uint64_t ground_state;
    double energy_tie;
    Ledge *ledges;
    size_t ledge_count, ledge_room;
} Search;

static bool add_ledge(Search *s, Ledge ledge) {
    if (s->ledge_count == s->ledge_room) {
        s->ledge_room = 2 * s->ledge_room + 64;
        Ledge *grown = s->ledge_count < UINT32_MAX / 2 ? realloc(s->ledges, s->ledge_room * sizeof *grown) : NULL;
        if (!grown) return false;
        s->ledges = grown;
    }
    s->ledges[s->ledge_count++] = ledge;
    return true;
}

static bool take_stable_state(Search *s, const double *field) {
    Ledge ledge = {0};
    double energy = 0;
    for (int i = 0; i < s->spins; i++) {
        energy -= s->spin[i] * (field[i] + s->coupling[i * s->spins + i]) / 2; // each pair is in two fields
        ledge.state |= (uint64_t)(s->spin[i] < 0) << i;
        ledge.free_spins |= (uint64_t)(fabs(field[i]) <= s->tie[i]) << i;
    }
    if (energy < s->ground_energy - s->energy_tie) s->ground_state = ledge.state;
    s->ground_energy = fmin(s->ground_energy, energy);
    s->minima += ledge.free_spins == 0;
    return ledge.free_spins == 0 || add_ledge(s, ledge);
}

// `field` is that of the spins from `unset` up, and of the diagonal.
static bool branch(Search *s, int unset, const double *field) {
    if (unset == 0) return take_stable_state(s, field);
    const int n = s->spins, k = unset - 1;
    const double *row = s->coupling + (ptrdiff_t)k * n;
    for (int sign = 1; sign >= -1; sign -= 2) {
        double next[MAX_SPINS];
        s->spin[k] = sign;
        for (int i = 0; i < n; i++) next[i] = field[i] + sign * row[i];
        next[k] = field[k];
        bool may_be_stable = true;
        for (int i = k; i < n; i++) may_be_stable &= s->spin[i] * next[i] + s->reach[k][i] >= 0;
        if (may_be_stable && !branch(s, k, next)) return false;
    }
    return true;
}

static int compare_ledges(const void *first, const void *second) {
    const Ledge *x = first, *y = second;
    return (x->state > y->state) - (x->state < y->state);
}

// A level neighbour that is no ledge has a way down.
static bool add_closed_plateaus(Search *s) {
    Plateaus plateaus;
    if (!begin_plateaus(&plateaus, (uint32_t)s->ledge_count)) return false;
    for (uint32_t x = 0; x < s->ledge_count; x++)
        for (int i = 0; i < s->spins; i++) {
            if (!(s->ledges[x].free_spins >> i & 1)) continue;
            const Ledge flipped = {.state = s->ledges[x].state ^ UINT64_C(1) << i};
            const Ledge *neighbour = bsearch(&flipped, s->ledges, s->ledge_count, sizeof flipped, compare_ledges);
            if (neighbour)
                join_plateaus(&plateaus, x, (uint32_t)(neighbour - s->ledges));
            else
                drain_plateau(&plateaus, x);
        }
    s->minima += end_plateaus(&plateaus);
    return true;
}

bool survey_spins(int spins, const double *couplings, teq_result *result, uint64_t *ground_state) {
    Search s = {.spins = spins, .coupling = couplings, .ground_energy = INFINITY};
    double field[MAX_SPINS] = {0};
    for (int i = 0; i < spins; i++) {
        const double *row = couplings + (ptrdiff_t)i * spins;
        field[i] = row[i];
        for (int j = 0; j < spins; j++) s.tie[i] += SUM_ROUNDING * fabs(row[j]);
        s.reach[0][i] = s.tie[i];
        s.energy_tie += s.tie[i];
        for (int k = 1; k <= i; k++) s.reach[k][i] = s.reach[k - 1][i] + fabs(row[k - 1]);
    }
    const bool is_done = branch(&s, spins, field) && add_closed_plateaus(&s);
    free(s.ledges);
    result->ground_energy = s.ground_energy;
    result->minima = (int64_t)s.minima;
    *ground_state = s.ground_state;
    return is_done;
}
