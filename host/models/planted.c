// Rare SK samples. A high barrier is a hidden ferromagnet, so each sample takes one of K means J0 = k sqrt(2 / N) at
// random. Flipping a spin and its couplings changes no barrier, so that is as good as a mixture over all such gauges.
// Its density against the plain ensemble is
//
//     1 / weight = mean over k and over states s of  e^(-k^2 / 2) y_s^k,   where y_s = e^(-sqrt(2 / N) U(s)).
#include <math.h>

#include "models/clones.h"
#include "models/cube.h"
#include "models/models.h"
#include "models/spins.h"

#define MOST_DECADES 100.0 // beyond these, the squares of the weights underflow
enum { MOST_MEANS = 32, SPARE_MEANS = 2 };
enum { BLOCK_SPINS = 10, BLOCK = 1 << BLOCK_SPINS, LANES = 32 }; // the lanes hide the latency of Horner's rule

typedef struct {
    uint64_t seed;
    int means;
    double step;                    // between them
    double coefficient[MOST_MEANS]; // e^(-k^2 / 2)
} Ensemble;

static void fill_planted(const Problem *problem, uint64_t sample, double *coupling, double *workspace) {
    (void)workspace;
    const Ensemble *e = problem->model;
    const int n = problem->space.spins, k = draw_below(&(Stream){e->seed, sample, n, PURPOSE_MEAN}, e->means);
    draw_couplings(&(Stream){e->seed, sample, n, PURPOSE_PLANTED}, TEQ_GAUSSIAN, k * e->step, coupling);
}

// table[a] = e^(offset + sum of field_i s_i) for each state a of the first spins, by doubling.
FOR_EVERY_ISA static void tabulate(double *table, int spins, const double *field, double offset) {
    for (int i = 0; i < spins; i++) offset += field[i];
    table[0] = exp(offset);
    for (int i = 0; i < spins; i++) {
        const double flip = exp(-2 * field[i]);
        double *restrict down = table + (1 << i);
        for (int a = 0; a < 1 << i; a++) down[a] = table[a] * flip;
    }
}

// The factor of y from the couplings among the first spins. Each spin in turn joins those before it.
static void tabulate_pairs(double *table, int spins, const double *scaled, int n) {
    double joining[BLOCK / 2];
    table[0] = 1;
    for (int i = 0; i < spins; i++) {
        const int known = 1 << i;
        tabulate(joining, i, scaled + (ptrdiff_t)i * n, 0);
        for (int a = 0; a < known; a++) {
            table[known + a] = table[a] * joining[known - 1 - a];
            table[a] *= joining[a];
        }
    }
}

// Of the terms from k = 1 on, where y is the product of the two tables. They are padded with zeros to whole lanes.
FOR_EVERY_ISA static double sum_powers(const Ensemble *e, const double *some, const double *others, int count) {
    double total[LANES] = {0}, sum = 0;
    for (int first = 0; first < count; first += LANES) {
        double y[LANES], term[LANES] = {0};
        for (int l = 0; l < LANES; l++) y[l] = some[first + l] * others[first + l];
        for (int k = e->means - 1; k > 0; k--)
            for (int l = 0; l < LANES; l++) term[l] = (term[l] + e->coefficient[k]) * y[l];
        for (int l = 0; l < LANES; l++) total[l] += term[l];
    }
    for (int l = 0; l < LANES; l++) sum += total[l];
    return sum;
}

// The factor of y from all other couplings, where the spins from `inner` on are as the bits of `outer` say.
static void tabulate_rest(double *table, int inner, uint64_t outer, const double *scaled, int n) {
    double field[MAX_SPINS] = {0}, offset = 0;
    for (int j = n - 1; j >= inner; j--) {
        const double spin = outer >> (j - inner) & 1 ? -1 : 1;
        offset += spin * field[j];
        for (int i = 0; i < j; i++) field[i] += spin * scaled[j * n + i];
    }
    tabulate(table, inner, field, offset);
}

// The last spin stays up, as a global flip changes nothing.
static double weigh_planted(const Problem *problem, const double *coupling) {
    const Ensemble *e = problem->model;
    const int n = problem->space.spins, inner = n - 1 < BLOCK_SPINS ? n - 1 : BLOCK_SPINS;
    double scaled[MAX_SPINS * MAX_SPINS], pairs[BLOCK], rest[BLOCK], sum = 0;
    for (int i = 0; i < n * n; i++) scaled[i] = e->step * coupling[i];
    for (int l = 0; l < LANES; l++) pairs[l] = rest[l] = 0;
    tabulate_pairs(pairs, inner, scaled, n);
    for (uint64_t outer = 0; outer < problem->states >> (inner + 1); outer++) {
        tabulate_rest(rest, inner, outer, scaled, n);
        sum += sum_powers(e, pairs, rest, 1 << inner);
    }
    return log(e->means / (1 + 2 * sum / (double)problem->states));
}

teq_status make_planted(int spins, double decades, uint64_t seed, Problem **problem, Error *error) {
    const teq_status status = check_spins(spins, 2, MAX_SPINS, false, error);
    if (status) return status;
    if (!(decades > 0 && decades <= MOST_DECADES))
        return fail(error, TEQ_INVALID, "the decades must be positive, and at most %g", MOST_DECADES);
    // Mean k has a probability of about 2^N e^(-k^2 / 2).
    Ensemble e = {seed, (int)ceil(sqrt(2 * (decades * M_LN10 + spins * M_LN2))) + SPARE_MEANS, sqrt(2.0 / spins), {0}};
    for (int k = 0; k < e.means; k++) e.coefficient[k] = exp(-0.5 * k * k);
    *problem = drawn_problem(cube_of(spins), couplings_of(spins), fill_planted, &e, sizeof e);
    if (!*problem) return out_of_memory(error);
    set_folding(*problem, true);
    Energy *energy = &(*problem)->energy;
    energy->plateaus = false;
    energy->levels_apart = energy->calibrated = true; // they are Gaussian samples still, and were swept as those are
    (*problem)->weigh = weigh_planted;
    return TEQ_OK;
}
