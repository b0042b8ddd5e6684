// Spins whose energies come as a table of 2^N: p-spin glasses, the random energy model, and the caller's own.
#include <math.h>
#include <string.h>

#include "models/clones.h"
#include "models/cube.h"
#include "models/models.h"
#include "models/random.h"

// With independent energies, a state is lower than its N neighbours once in N + 1 times.
// The solver leaves room for four times as many, as SK's count varies. This one hardly does, so it is understated.
static double rem_minima(int spins) { return ldexp(1, spins) / (spins + 1) / 3 + 2; }

static Energy table_of(int spins, double minima) {
    return (Energy){.kind = ENERGY_TABLE, .input_size = (size_t)1 << spins, .minima = minima, .plateaus = true};
}

// The next number with as many bits set.
static uint64_t next_set(uint64_t set) {
    const uint64_t carried = set + (set & -set);
    return carried | (set ^ carried) >> (2 + __builtin_ctzll(set));
}

// From the coefficient of each set of spins to the sum at each state: the Walsh-Hadamard transform.
FOR_EVERY_ISA static void sum_over_sets(double *table, size_t states) {
    for (size_t half = 1; half < states; half *= 2)
        for (double *up = table; up < table + states; up += 2 * half) {
            double *restrict with_up = up, *restrict with_down = up + half;
            for (size_t x = 0; x < half; x++) {
                const double without = with_up[x], term = with_down[x];
                with_up[x] = without + term;
                with_down[x] = without - term;
            }
        }
}

// N choose p.
static size_t count_sets(int spins, int order) {
    size_t sets = 1;
    for (int k = 1; k <= order; k++) sets = sets * (size_t)(spins + 1 - k) / (size_t)k;
    return sets;
}

// -J for each set, in the order of their binary numbers.
static void fill_sets(const Problem *problem, uint64_t sample, double *coupling, double *workspace) {
    (void)workspace;
    const Drawing *d = &problem->drawing;
    const int n = problem->space.spins;
    double variance = n / 2.0;
    for (int k = 1; k <= d->order; k++) variance *= (double)k / n;
    const double scale = -sqrt(variance);
    draw_normals(&(Stream){d->seed, sample, n, PURPOSE_SETS}, 0, d->couplings, coupling);
    for (size_t i = 0; i < d->couplings; i++) coupling[i] *= scale;
}

// The couplings are drawn into the end of the table, and each moves down to its set's place.
static void fill_pspin(const Problem *problem, uint64_t sample, double *energy, double *workspace) {
    const Drawing *d = &problem->drawing;
    double *next = energy + problem->states - d->couplings;
    memset(energy, 0, (size_t)(next - energy) * sizeof *energy);
    fill_sets(problem, sample, next, workspace);
    for (uint64_t set = (UINT64_C(1) << d->order) - 1; set < problem->states; set = next_set(set)) {
        const double coupling = *next;
        *next++ = 0;
        energy[set] = coupling;
    }
    sum_over_sets(energy, problem->states);
}

// Fitted to counts at N = 8 to 16 and p = 2 to 8.
static double pspin_minima(int spins, int order) { return 1.5 * exp(0.2 * (1 + log(order / 2.0)) * spins) + 2; }

teq_status make_pspin(int spins, int order, uint64_t seed, Problem **problem, Error *error) {
    const teq_status status = check_spins(spins, 2, MOST_NUMBERED_SPINS, order % 2 != 0, error);
    if (status) return status;
    if (order < 1 || order > spins) return fail(error, TEQ_INVALID, "p must be from 1 to N, which is %d", spins);
    *problem = bare_problem(cube_of(spins), table_of(spins, pspin_minima(spins, order)));
    if (!*problem) return out_of_memory(error);
    (*problem)->fill = fill_pspin;
    (*problem)->fill_couplings = fill_sets;
    (*problem)->drawing = (Drawing){DRAW_SETS, order, count_sets(spins, order), .seed = seed};
    set_folding(*problem, order % 2 == 0);
    return TEQ_OK;
}

static void fill_rem(const Problem *problem, uint64_t sample, double *energy, double *workspace) {
    (void)workspace;
    const Drawing d = problem->drawing;
    draw_normals(&(Stream){d.seed, sample, problem->space.spins, PURPOSE_STATES}, 0, problem->states, energy);
    for (size_t x = 0; x < problem->states; x++) energy[x] *= d.deviation;
}

teq_status make_rem(int spins, uint64_t seed, Problem **problem, Error *error) {
    const teq_status status = check_spins(spins, 2, MOST_NUMBERED_SPINS, true, error);
    if (status) return status;
    *problem = bare_problem(cube_of(spins), table_of(spins, rem_minima(spins)));
    if (!*problem) return out_of_memory(error);
    (*problem)->fill = fill_rem;
    (*problem)->drawing = (Drawing){DRAW_NORMALS, .seed = seed, .stream = stream_name(spins, PURPOSE_STATES),
                                    .deviation = sqrt(spins / 2.0)};
    (*problem)->energy.levels_apart = true;
    (*problem)->energy.plateaus = false;
    return TEQ_OK;
}

static bool is_even(const Problem *problem, const double *energy) {
    for (size_t x = 0; x < problem->states / 2; x++)
        if (energy[x] != energy[problem->states - 1 - x]) return false;
    return true;
}

teq_status make_energies(int spins, size_t count, const double *energies, Problem **problem, Error *error) {
    teq_status status = check_spins(spins, 1, MOST_NUMBERED_SPINS, true, error);
    if (status) return status;
    const size_t states = (size_t)1 << spins;
    status = check_energies(energies, count, states, error);
    if (status) return status;
    Problem *made = *problem = stored_problem(cube_of(spins), table_of(spins, rem_minima(spins)), count);
    if (!made) return out_of_memory(error);
    memcpy(made->model, energies, count * states * sizeof *energies);
    find_folding(made, is_even);
    return TEQ_OK;
}
