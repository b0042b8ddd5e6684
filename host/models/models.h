// Makes problems from couplings, potentials and chains. The arguments are those of teq_problem_* in teq.h.
#pragma once
#include "models/error.h"
#include "models/problem.h"

enum { MOST_CHAIN_STATES = 100000000, MOST_CHAIN_LINKS = 1000000000 };

teq_status make_sk(int spins, teq_disorder disorder, double mean, double field, uint64_t seed, Problem **problem,
                   Error *error);
teq_status make_planted(int spins, double decades, uint64_t seed, Problem **problem, Error *error);
teq_status make_ising(int spins, size_t count, const double *couplings, Problem **problem, Error *error);
teq_status make_pspin(int spins, int order, uint64_t seed, Problem **problem, Error *error);
teq_status make_rem(int spins, uint64_t seed, Problem **problem, Error *error);
teq_status make_energies(int spins, size_t count, const double *energies, Problem **problem, Error *error);

enum { MOST_LATTICE_AXES = 4 };

typedef struct {
    int axes, side[MOST_LATTICE_AXES];
    teq_boundary boundary;
    teq_disorder disorder;
    double mean, spread, field;
    uint64_t seed;
} LatticeEnsemble;

teq_status make_lattice(const LatticeEnsemble *ensemble, Problem **problem, Error *error);

teq_status make_walk(int dimensions, int side, double hurst, teq_boundary boundary, uint64_t seed, Problem **problem,
                     Error *error);
teq_status make_potential(int layers, int rows, int columns, teq_boundary boundary, size_t count,
                          const double *energies, Problem **problem, Error *error);

typedef struct {
    int32_t states;
    const int64_t *row_start;
    const int32_t *column;
    const double *rate, *rounding; // either may be NULL
    const char *const *names;
} Rates;

teq_status make_chain(const Rates *rates, Problem **problem, Error *error);
teq_status make_reversible(const Rates *rates, teq_data data, double tolerance, Problem **problem, Error *error);
teq_status make_network(int32_t states, const double *log_weight, int64_t edges, const int32_t *ends,
                        const double *log_conductance, Problem **problem, Error *error);
teq_status make_double_cover(const Problem *chain, const double *stays, Problem **cover, Error *error);
teq_status bound_odd_levels(const Problem *chain, const double *stays, double *bound, Error *error);
// As make_network was given it; minus infinity if it has underflowed.
double log_conductance_in(const Problem *chain, int64_t edge);

// Refuses a problem whose edges leave it in several parts.
teq_status check_network_connected(const Problem *problem, Error *error);
// Refuses a pattern that is no CSR matrix.
teq_status check_pattern(const Rates *rates, Error *error);
// Links of rate 0 do not count.
teq_status find_components(const Rates *rates, int32_t *component, Error *error);
// Refuses a chain that is not strongly connected, with the sizes of its parts.
teq_status check_connected(const Rates *rates, Error *error);
