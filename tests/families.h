// Families of small random problems, each posed to both the solver and the oracle.
#pragma once
#include "oracle.h"
#include "testing.h"

enum { MOST_SPINS = 8 };

typedef struct {
    teq_solver *solver;
    teq_problem *problem;
    Dense dense;
    double temperature; // a family may change this and the rule, before it poses its problem
    teq_rule rule;
    int family; // the variety that it drew
    int levels; // that it asks for, or 0 for a few
} Trial;

typedef void Family(Trial *);
Family random_sk, planted_sk, random_spins, random_walk, random_volume, random_network, full_network, crowded_basins,
    bisected, light_trap;
Family random_moves, volume_on_basins, chain_on_basins, graph_on_basins, many_levels;
Family random_lattice, random_pspin, random_rem, random_table, crowded_table;
// Their levels lie close together.
Family symmetric_walk, symmetric_spins, free_clusters, ordered_sk, cold_bimodal_sk, symmetric_network, symmetric_moves,
    star;

// A seed names the same problem everywhere.
Trial new_trial(Family *make, int seed);
void free_trial(Trial *t);

// A family ends with one of these.
void pose_spins(Trial *t, int spins, const double *couplings);
void pose_sk(Trial *t, int spins, teq_disorder disorder, double mean, double field);
void pose_walk(Trial *t, int rows, int columns, teq_boundary boundary, const double *energies);
void pose_graph(Trial *t, int states, const double *energies, int edges, const int32_t *ends, const double *attempt);
void pose_network(Trial *t, int states, const double *log_weight, int edges, const int32_t *ends,
                  const double *log_conductance);
