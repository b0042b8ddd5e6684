// Random problems with no symmetry but what chance gives them.
#include "families.h"

enum { LONGEST_SIDE = 11, MOST_STATES = 60 };

void pose_spins(Trial *t, int spins, const double *couplings) {
    assert_ok(t->solver, teq_problem_ising(t->solver, spins, 1, couplings, &t->problem));
    t->dense = dense_spins(spins, couplings, t->temperature, t->rule);
}

void pose_sk(Trial *t, int spins, teq_disorder disorder, double mean, double field) {
    double couplings[MOST_SPINS * MOST_SPINS];
    const uint64_t seed = (uint64_t)random_below(1 << 30);
    assert_ok(t->solver, teq_problem_sk(t->solver, spins, disorder, mean, field, seed, &t->problem));
    assert_ok(t->solver, teq_problem_sample(t->solver, t->problem, 0, couplings));
    t->dense = dense_spins(spins, couplings, t->temperature, t->rule);
}

void pose_walk(Trial *t, int rows, int columns, teq_boundary boundary, const double *energies) {
    assert_ok(t->solver, teq_problem_potential(t->solver, rows, columns, boundary, 1, energies, &t->problem));
    t->dense = dense_walk(1, rows, columns, boundary, energies, t->temperature, t->rule);
}

void pose_network(Trial *t, int states, const double *log_weight, int edges, const int32_t *ends,
                  const double *log_conductance) {
    assert_ok(t->solver, teq_problem_network(t->solver, states, log_weight, edges, ends, log_conductance, &t->problem));
    t->dense = dense_network(states, log_weight, edges, ends, log_conductance);
}

Trial new_trial(Family *make, int seed) {
    seed_random((uint64_t)seed);
    Trial t = {.temperature = random_below(2) ? log_uniform(0.01, 30) : log_uniform(0.05, 1)};
    t.rule = (teq_rule)random_below(3);
    t.solver = test_solver(t.temperature, t.rule);
    make(&t);
    assert_ok(t.solver, teq_set_temperature(t.solver, t.temperature) || teq_set_rule(t.solver, t.rule));
    return t;
}

void free_trial(Trial *t) { free_dense(&t->dense), teq_problem_free(t->problem), teq_solver_free(t->solver); }

static double random_coupling(int family, int i, int j, int n) {
    switch (family) {
    case 0: return random_below(2) ? 1 : -1;
    case 1: return random_below(3) - 1;
    case 2: return 1.0 / n;
    case 3: return -1;
    case 4: return j == i + 1 || (i == 0 && j == n - 1);
    case 5: return random_below(3) ? 0 : random_normal();
    case 6: return random_normal() * (2 * i / n == 2 * j / n ? 1 : 1e-6); // two weakly joined blocks
    case 7: return (random_below(2) ? 1 : -1) * (1 + 1e-6 * random_normal());
    default: return random_normal() / sqrt(n);
    }
}

void random_spins(Trial *t) {
    const int n = 1 + (int)(MOST_SPINS * sqrt(random_uniform())), fields = random_below(6), half = n / 2;
    double couplings[MOST_SPINS * MOST_SPINS] = {0};
    t->family = random_below(13);
    for (int i = 0; i < n; i++) {
        couplings[i * n + i] = fields == 0   ? random_normal()
                               : fields == 1 ? random_below(3) - 1
                               : fields == 2 ? 0.1 * random_normal()
                                             : 0;
        for (int j = i + 1; j < n; j++) couplings[i * n + j] = random_coupling(t->family, i, j, n);
    }
    const double mismatch = log_uniform(1e-10, 1e-2);
    for (int i = 0; t->family == 8 && i < half; i++) // twins, whose levels nearly coincide
        for (int j = i; j < n; j++) {
            if (j < half)
                couplings[(i + half) * n + j + half] = couplings[i * n + j] * (1 + mismatch * random_normal());
            if (j >= half) couplings[i * n + j] = 0;
        }
    pose_spins(t, n, couplings);
}

void random_sk(Trial *t) {
    const int n = 2 + (int)((MOST_SPINS - 1) * sqrt(random_uniform()));
    t->family = random_below(8);
    const double mean = t->family == 0 ? 3 * random_normal() : 0, field = t->family <= 2 ? random_uniform() : 0;
    pose_sk(t, n, t->family % 4 == 2, mean, t->family ? field : 0);
}

void planted_sk(Trial *t) {
    double couplings[MOST_SPINS * MOST_SPINS];
    const int n = 2 + (int)((MOST_SPINS - 1) * sqrt(random_uniform()));
    assert_ok(t->solver,
              teq_problem_rare_sk(t->solver, n, log_uniform(1, 100), (uint64_t)random_below(1 << 30), &t->problem));
    assert_ok(t->solver, teq_problem_sample(t->solver, t->problem, 0, couplings));
    t->dense = dense_spins(n, couplings, t->temperature, t->rule);
}

void random_walk(Trial *t) {
    const int rows = 1 + random_below(LONGEST_SIDE), columns = 2 + random_below(LONGEST_SIDE - 1);
    const teq_boundary boundary = random_below(3) == 0;
    double u[LONGEST_SIDE * LONGEST_SIDE];
    t->family = random_below(6);
    for (int x = 0; x < rows * columns; x++) {
        const int row = x / columns, column = x % columns;
        const double before = x == 0        ? 0
                              : column == 0 ? u[x - columns]
                              : row == 0    ? u[x - 1]
                                            : (u[x - 1] + u[x - columns]) / 2;
        const double family[] = {random_normal(),
                                 before + random_normal(),
                                 random_below(3),
                                 0.1 * (pow(row - 3, 2) + pow(column - 2.5, 2)),
                                 (row % 3 == 1 || column % 3 == 1),
                                 0.3 * column};
        u[x] = family[t->family];
    }
    pose_walk(t, rows, columns, boundary, u);
}

void random_network(Trial *t) {
    const int states = 2 + random_below(MOST_STATES - 1),
              edges = states - 1 + random_below(2) * random_below(3 * states);
    double log_weight[MOST_STATES] = {0}, log_conductance[4 * MOST_STATES];
    int32_t ends[8 * MOST_STATES];
    t->family = random_below(4);
    const bool rough = t->family < 3;
    for (int x = 0; x < states; x++) log_weight[x] = -(rough ? random_normal() : random_below(2)) / t->temperature;
    for (int e = 0; e < edges; e++) {
        int32_t *end = ends + 2 * (size_t)e;
        end[0] = e < states - 1 ? e + 1 : random_below(states);
        end[1] = e >= states - 1 ? random_below(states) : t->family == 0 ? e : random_below(t->family == 3 ? 1 : e + 1);
        log_conductance[e] =
            fmin(log_weight[end[0]], log_weight[end[1]]) - (rough ? random_uniform() : 1) / t->temperature;
    }
    pose_network(t, states, log_weight, edges, ends, log_conductance);
}

// As if it were too full to eliminate: the solver takes a hierarchy.
void full_network(Trial *t) {
    Family *const kinds[] = {random_network, random_network, symmetric_network, star};
    kinds[random_below(LENGTH(kinds))](t);
    t->problem->definition->coarse_room = 2 + random_below(t->dense.states / 2);
}

// Spins with room for so few nodes that basins must be merged.
void crowded_basins(Trial *t) {
    Family *const kinds[] = {random_sk, random_spins, symmetric_spins, cold_bimodal_sk, light_trap};
    kinds[random_below(LENGTH(kinds))](t);
    t->problem->definition->coarse_room = 2 + 2 * random_below(3);
}

void bisected(Trial *t) {
    Family *const kinds[] = {random_walk, random_network, symmetric_walk, symmetric_network, star};
    kinds[random_below(LENGTH(kinds))](t);
    t->solver->settings.bisects_at_once = true;
}

// A ferromagnet against a field, and a few glassy spins. Its slowest mode lives in a trap of tiny weight.
void light_trap(Trial *t) {
    enum { N = 7, MAGNET = 5 };
    double couplings[N][N] = {{0}};
    t->temperature = log_uniform(0.1, 0.4);
    const double field = 2.5 + 1.2 * random_uniform();
    for (int i = 0; i < N; i++)
        for (int j = i; j < N; j++) {
            const double magnet = i == j ? field : 1,
                         glass = i == j || i < MAGNET ? 0.05 * random_normal() : 3 * t->temperature;
            couplings[i][j] = j < MAGNET ? magnet + 0.02 * random_normal() : glass;
        }
    pose_spins(t, N, couplings[0]);
}

// Smooth, rough, or with plateaus.
void random_volume(Trial *t) {
    enum { LONGEST = 5 };
    const teq_boundary boundary = (teq_boundary)random_below(2);
    const int layers = 2 + random_below(LONGEST - 1);
    t->family = random_below(3);
    const int rows = t->family ? 1 + random_below(LONGEST) : layers,
              columns = t->family ? 1 + random_below(LONGEST) : layers;
    double energies[LONGEST * LONGEST * LONGEST];
    for (int x = 0; x < layers * rows * columns; x++) energies[x] = t->family == 1 ? random_normal() : random_below(3);
    if (t->family) {
        assert_ok(t->solver, teq_problem_volume(t->solver, layers, rows, columns, boundary, 1, energies, &t->problem));
    } else {
        const double hurst = 0.05 + 0.9 * random_uniform();
        assert_ok(t->solver, teq_problem_walk_in(t->solver, 3, layers, hurst, boundary, (uint64_t)random_below(1 << 30),
                                                 &t->problem));
        assert_ok(t->solver, teq_problem_sample(t->solver, t->problem, 0, energies));
    }
    t->dense = dense_walk(layers, rows, columns, boundary, energies, t->temperature, t->rule);
}
