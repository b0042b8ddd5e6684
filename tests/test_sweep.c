// Small random problems of every model against the oracle, over all rules, temperatures, fields and plateaus.
// None may say ok and be wrong, and those within teq's stated range must be ok.
// usage: test_sweep DEVICE [PROBLEMS OF EACH MODEL] [FIRST SEED]
#include "oracle.h"
#include "testing.h"

enum { MOST_SPINS = 8, LONGEST_SIDE = 11, MOST_STATES = 60, MOST_LEVELS = 5 };

static int problems = 100, first_seed = 1;

typedef struct {
    teq_solver *solver;
    teq_problem *problem;
    Dense dense;
    double temperature;
    teq_rule rule;
    int family;
} Trial;

static double log_uniform(double low, double high) { return low * pow(high / low, random_uniform()); }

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

static void make_spins(Trial *t) {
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
    assert_ok(t->solver, teq_problem_ising(t->solver, n, 1, couplings, &t->problem));
    t->dense = dense_spins(n, couplings, t->temperature, t->rule);
}

static void make_sk(Trial *t) {
    const int n = 2 + (int)((MOST_SPINS - 1) * sqrt(random_uniform()));
    double couplings[MOST_SPINS * MOST_SPINS];
    t->family = random_below(8);
    const double mean = t->family == 0 ? 3 * random_normal() : 0, field = t->family <= 2 ? random_uniform() : 0;
    assert_ok(t->solver, teq_problem_sk(t->solver, n, t->family % 4 == 2, mean, t->family ? field : 0,
                                        (uint64_t)random_below(1 << 30), &t->problem));
    assert_ok(t->solver, teq_problem_sample(t->solver, t->problem, 0, couplings));
    t->dense = dense_spins(n, couplings, t->temperature, t->rule);
}

static void make_walk(Trial *t) {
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
    assert_ok(t->solver, teq_problem_potential(t->solver, rows, columns, boundary, 1, u, &t->problem));
    t->dense = dense_walk(rows, columns, boundary, u, t->temperature, t->rule);
}

static void make_network(Trial *t) {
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
    assert_ok(t->solver, teq_problem_network(t->solver, states, log_weight, edges, ends, log_conductance, &t->problem));
    t->dense = dense_network(states, log_weight, edges, ends, log_conductance);
}

// What is wrong with the result, or NULL.
static const char *judge(const Trial *t, const teq_result *result, const double *level, const long double *want,
                         int levels, bool paper) {
    if (result->flag != TEQ_FLAG_OK) {
        if (result->e1 < want[0] * (1 - 1e-9)) return "its bound is below the level";
        // The symmetric rule's rates are unbounded, so one sector's next level can lie beyond reach.
        const bool promised = !paper && (levels == 1 || t->rule != TEQ_SYMMETRIC) && t->dense.span <= 600 &&
                              -logl(want[0]) <= 300 && want[levels - 1] > 0 && want[levels - 1] < 1e12 * want[0];
        return promised ? "it is flagged within the stated range" : NULL;
    }
    if (!(result->rel_error <= 1e-8)) return "rel_error passes the tolerance";
    for (int k = 0; k < levels; k++) {
        const long double blur =
            1e-13 * fabsl(want[k]) / want[0]; // of the oracle, whose highest levels can be negative
        if (!(level[k] > 0 && level[k] < INFINITY)) return "a level is no positive number";
        if (!(blur >= 1e-3) && !(fabsl(level[k] / want[k] - 1) <= result->rel_error + blur))
            return "it is WRONG by more than its rel_error";
    }
    return NULL;
}

static bool run_trial(void (*make)(Trial *), int seed, int *flagged) {
    seed_random((uint64_t)seed);
    Trial t = {.temperature = random_below(2) ? log_uniform(0.01, 30) : log_uniform(0.05, 1)};
    t.rule = (teq_rule)random_below(3);
    t.solver = test_solver(t.temperature, t.rule);
    make(&t);
    const int levels = random_below(3) ? 1 : 1 + random_below((int)fmin(MOST_LEVELS, t.dense.states - 1));
    const bool paper = random_below(12) == 0;
    assert_ok(t.solver, teq_set_levels(t.solver, levels));
    assert_ok(t.solver, teq_set_method(t.solver, paper ? TEQ_PAPER : TEQ_AUTO));
    assert_ok(t.solver, teq_set_max_iterations(t.solver, paper ? 1000 : 100000));
    teq_result result;
    double level[MOST_LEVELS];
    long double want[MOST_LEVELS] = {0};
    assert_ok(t.solver, teq_solve(t.solver, t.problem, 0, 1, &result, level, NULL));
    oracle_levels(&t.dense, levels, want);
    const char *fault = judge(&t, &result, level, want, levels, paper);
    if (fault)
        printf("seed %d, family %d, %d states, T %.3g, span %.0f, rule %d, %d levels%s: %s, %d iterations; E1 %.10g "
               "for %.10Lg, last %.10g for %.10Lg: %s\n",
               seed, t.family, t.dense.states, t.temperature, t.dense.span, t.rule, levels, paper ? ", paper" : "",
               teq_flag_name((teq_flag)result.flag), result.iterations, level[0], want[0], level[levels - 1],
               want[levels - 1], fault);
    *flagged += result.flag != TEQ_FLAG_OK && !paper;
    free_dense(&t.dense), teq_problem_free(t.problem), teq_solver_free(t.solver);
    return !fault;
}

static void sweep(void (*make)(Trial *)) {
    int faults = 0, flagged = 0;
    for (int i = 0; i < problems; i++) faults += !run_trial(make, first_seed + i, &flagged);
    printf("%d problems, %d flagged by the default method, %d faults\n", problems, flagged, faults);
    assert_int_equal(faults, 0);
}

TEST(sk_samples) { sweep(make_sk); }
TEST(ising_models) { sweep(make_spins); }
// Twins under the symmetric rule, whose barrier basins of pairs would hide; and a cluster narrower than any stop.
TEST(hard_ising_models) {
    int flagged = 0;
    assert_true(run_trial(make_spins, 2648, &flagged) && run_trial(make_spins, 3410, &flagged));
    assert_int_equal(flagged, 0);
}

TEST(walks) { sweep(make_walk); }
TEST(chains) { sweep(make_network); }

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    if (argc > 2) problems = (int)strtol(argv[2], NULL, 10);
    if (argc > 3) first_seed = (int)strtol(argv[3], NULL, 10);
    const struct CMUnitTest tests[] = {cmocka_unit_test(sk_samples), cmocka_unit_test(ising_models),
                                       cmocka_unit_test(hard_ising_models), cmocka_unit_test(walks),
                                       cmocka_unit_test(chains)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
