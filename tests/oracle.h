// Reference levels that share no code with the solver: a dense Green's function in long double.
#pragma once
#include <stdbool.h>

#include "teq.h"

typedef struct {
    int states;
    long double *weight, *conductance; // the second is dense and symmetric
    double span; // (Umax - Umin) / T; of a chain, ln of its largest weight over its least conductance
} Dense;

Dense dense_spins(int spins, const double *couplings, double temperature, teq_rule rule);
Dense dense_table(int spins, const double *energies, double temperature, teq_rule rule);
Dense dense_walk(int layers, int rows, int columns, teq_boundary boundary, const double *energies, double temperature,
                 teq_rule rule);
Dense dense_network(int states, const double *log_weight, int edges, const int32_t *ends,
                    const double *log_conductance);
Dense dense_graph(int states, const double *energies, int edges, const int32_t *ends, const double *attempt,
                  double temperature, teq_rule rule);
void free_dense(Dense *dense);

// Level j has a relative error of about 1e-15 E_j / E_1.
void oracle_levels(const Dense *dense, int count, long double *level);
// All levels but 0, from the Hamiltonian itself. Each has an error of about 1e-15 times the highest.
void oracle_fast_levels(const Dense *dense, long double *level);
// The decay rates of the states that do not absorb, as accurate as those levels.
void oracle_decay(const Dense *dense, const bool *absorbs, int count, long double *level);
// Each to about 1e-17 of its own size, the committor on every state.
void oracle_passage(const Dense *dense, const bool *is_start, const bool *is_target, long double *mfpt,
                    long double *flux, long double *committor);
// f = phi / phi_0 for the lowest modes, [count][states], each right on every state if the levels lie well apart.
void oracle_modes(const Dense *dense, int count, long double *f);
// |H phi - level phi|, for the symmetric Hamiltonian.
double hamiltonian_residual(const Dense *dense, const double *phi, double level);
