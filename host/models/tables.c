// Spins whose energies come as a table of 2^N: p-spin glasses, the random energy model, and the caller's own.
#include <math.h>
#include <string.h>

#include "models/clones.h"
#include "models/cube.h"
#include "models/models.h"
#include "models/random.h"

enum { NORMALS_AT_ONCE = 256 };

typedef struct {
    int order; // p
    uint64_t seed;
} Ensemble;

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

static void fill_pspin(const Problem *problem, uint64_t sample, double *energy, double *workspace) {
    (void)workspace;
    const Ensemble *e = problem->model;
    const int n = problem->space.spins;
    double variance = n / 2.0, normal[NORMALS_AT_ONCE];
    for (int k = 1; k <= e->order; k++) variance *= (double)k / n;
    const double scale = -sqrt(variance);
    memset(energy, 0, problem->states * sizeof *energy);
    size_t drawn = 0;
    for (uint64_t set = (UINT64_C(1) << e->order) - 1; set < problem->states; set = next_set(set), drawn++) {
        if (drawn % NORMALS_AT_ONCE == 0)
            draw_normals(&(Stream){e->seed, sample, n, PURPOSE_SETS}, drawn, NORMALS_AT_ONCE, normal);
        energy[set] = scale * normal[drawn % NORMALS_AT_ONCE];
    }
    sum_over_sets(energy, problem->states);
}

// Fitted to counts at N = 8 to 16 and p = 2 to 8.
static double pspin_minima(int spins, int order) { return 1.5 * exp(0.2 * (1 + log(order / 2.0)) * spins) + 2; }

teq_status make_pspin(int spins, int order, uint64_t seed, Problem **problem, Error *error) {
    const teq_status status = check_spins(spins, 2, MOST_NUMBERED_SPINS, order % 2 != 0, error);
    if (status) return status;
    if (order < 1 || order > spins) return fail(error, TEQ_INVALID, "p must be from 1 to N, which is %d", spins);
    const Ensemble ensemble = {order, seed};
    *problem = drawn_problem(cube_of(spins), table_of(spins, pspin_minima(spins, order)), fill_pspin, &ensemble,
                             sizeof ensemble);
    if (!*problem) return out_of_memory(error);
    set_folding(*problem, order % 2 == 0);
    return TEQ_OK;
}

static void fill_rem(const Problem *problem, uint64_t sample, double *energy, double *workspace) {
    (void)workspace;
    const Ensemble *e = problem->model;
    const int n = problem->space.spins;
    const double deviation = sqrt(n / 2.0);
    draw_normals(&(Stream){e->seed, sample, n, PURPOSE_STATES}, 0, problem->states, energy);
    for (size_t x = 0; x < problem->states; x++) energy[x] *= deviation;
}

teq_status make_rem(int spins, uint64_t seed, Problem **problem, Error *error) {
    const teq_status status = check_spins(spins, 2, MOST_NUMBERED_SPINS, true, error);
    if (status) return status;
    const Ensemble ensemble = {.seed = seed};
    *problem = drawn_problem(cube_of(spins), table_of(spins, rem_minima(spins)), fill_rem, &ensemble, sizeof ensemble);
    if (!*problem) return out_of_memory(error);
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
