// Spin models against closed forms, published values and their symmetries.
#include "oracle.h"
#include "testing.h"

enum { MOST = 32 };

static double level_of(teq_solver *solver, int spins, const double *couplings) {
    teq_problem *problem;
    assert_ok(solver, teq_problem_ising(solver, spins, 1, couplings, &problem));
    return solve_one(solver, problem);
}

static void random_couplings(int n, bool fields, double *couplings) {
    for (int i = 0; i < n; i++)
        for (int j = i; j < n; j++)
            couplings[i * n + j] = couplings[j * n + i] = i < j || fields ? random_normal() / sqrt(n) : 0;
}

TEST(relabelling_gauge_flips_and_scaling_change_nothing) {
    seed_random(1);
    for (int trial = 0; trial < 12; trial++) {
        const int n = 7 + trial % 6;
        double couplings[MOST * MOST], moved[MOST * MOST], sign[MOST];
        int place[MOST] = {0};
        random_couplings(n, trial % 4 == 3, couplings);
        for (int i = 0; i < n; i++) {
            const int j = random_below(i + 1);
            place[i] = place[j], place[j] = i;
            sign[i] = random_below(2) ? 1 : -1;
        }
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++)
                moved[place[i] * n + place[j]] = 37 * couplings[i * n + j] * sign[i] * (i == j ? 1 : sign[j]);
        teq_solver *solver = test_solver(0.3, (teq_rule)(trial % 3));
        const double level = level_of(solver, n, couplings);
        assert_ok(solver, teq_set_temperature(solver, 37 * 0.3));
        assert_relative(level_of(solver, n, moved), level, 2e-8);
        teq_solver_free(solver);
    }
}

// With equal couplings, the slowest mode depends on the number of down spins alone: a birth-death chain.
static double curie_weiss_level(int n, double coupling, double temperature) {
    double log_weight[MOST + 1], log_conductance[MOST], energy[MOST + 1];
    int32_t ends[2 * MOST];
    for (int k = 0; k <= n; k++) {
        energy[k] = -coupling * pow(n - 2 * k, 2) / 2 / temperature;
        log_weight[k] = -lgamma(k + 1) - lgamma(n - k + 1) - energy[k];
    }
    for (size_t k = 0; k < (size_t)n; k++) {
        ends[2 * k] = (int32_t)k, ends[2 * k + 1] = (int32_t)k + 1;
        log_conductance[k] = log_weight[k] + log((double)(n - k)) + fmin(0, energy[k] - energy[k + 1]);
    }
    Dense dense = dense_network(n + 1, log_weight, n, ends, log_conductance);
    long double level;
    oracle_levels(&dense, 1, &level);
    free_dense(&dense);
    return (double)level;
}

static void check_mattis(int n, double temperature) {
    double couplings[MOST * MOST] = {0};
    for (int i = 0; i < n; i++)
        for (int j = i + 1; j < n; j++) couplings[i * n + j] = (i % 3 ? 1.0 : -1.0) * (j % 3 ? 1 : -1) / n;
    teq_solver *solver = test_solver(temperature, TEQ_METROPOLIS);
    assert_relative(level_of(solver, n, couplings), curie_weiss_level(n, 1.0 / n, temperature), 1e-8);
    teq_solver_free(solver);
}

TEST(a_mattis_model_has_the_level_of_its_overlap) {
    check_mattis(14, 0.5);
    check_mattis(13, 0.03); // a barrier above 200
}

// From N = 21 on, a CPU has high patches.
TEST(a_sample_of_many_tiles_has_the_level_of_a_lanczos_solve) {
    if (getenv("TEQ_TEST_SMALL")) skip();
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_problem *problem;
    assert_ok(solver, teq_problem_sk(solver, 22, TEQ_GAUSSIAN, 0, 0, 1, &problem));
    assert_relative(solve_one(solver, problem), 0.00656098161008, 1e-8);
    assert_int_equal(answering_stage(solver), STAGE_LEAN);
    teq_solver_free(solver);
}

// Nightingale and Bloete's eigenvalues for the critical square lattice are 1 - E1 / L^2.
TEST(the_critical_ising_model_has_its_published_level) {
    const double level[] = {0.0233155338659, 0.0120709219767};
    teq_solver *solver = test_solver(2 / log(1 + sqrt(2)), TEQ_GLAUBER);
    for (int side = 3; side <= (getenv("TEQ_TEST_SMALL") ? 3 : 4); side++) {
        const int n = side * side;
        double couplings[MOST * MOST] = {0};
        for (int i = 0; i < n; i++) {
            const int right = i / side * side + (i + 1) % side, below = (i + side) % n;
            couplings[i * n + right] = couplings[right * n + i] = couplings[i * n + below] = couplings[below * n + i] =
                1;
        }
        assert_relative(level_of(solver, n, couplings), level[side - 3], 1e-8);
    }
    teq_solver_free(solver);
}

// Independent blocks have the levels of each block. A gap of 1e-7 between them is invisible to floats.
TEST(twin_blocks_give_the_lower_of_two_close_levels) {
    enum { HALF = 5, N = 2 * HALF };
    seed_random(2);
    for (int trial = 0; trial < 24; trial++) {
        double block[2][HALF * HALF], couplings[N * N] = {0};
        long double level[2];
        random_couplings(HALF, false, block[0]);
        for (int twin = 0; twin < 2; twin++) {
            for (int i = 0; i < HALF * HALF; i++)
                couplings[(twin * HALF + i / HALF) * N + twin * HALF + i % HALF] = block[twin][i] =
                    block[0][i] * (1 + twin * 1e-8 * (trial - 11.5));
            Dense dense = dense_spins(HALF, block[twin], 0.3, TEQ_METROPOLIS);
            oracle_levels(&dense, 1, &level[twin]);
            free_dense(&dense);
        }
        teq_solver *solver = test_solver(0.3, TEQ_METROPOLIS);
        assert_relative(level_of(solver, N, couplings), fminl(level[0], level[1]), 1e-8);
        teq_solver_free(solver);
    }
}

// It has C(N, N/2) basins. N = 10 needs the largest coarse problem, and N = 16 passes even that.
TEST(the_complete_antiferromagnet_is_solved_past_the_cap_on_basins) {
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    for (int n = 10; n <= (!tests_the_cpu() || getenv("TEQ_TEST_SMALL") ? 10 : 16); n += 6) {
        double couplings[MOST * MOST] = {0}, level[2];
        for (int i = 0; i < n * n; i++) couplings[i] = i / n < i % n ? -1 : 0;
        teq_problem *problem;
        teq_result result;
        assert_ok(solver, teq_problem_ising(solver, n, 1, couplings, &problem));
        for (teq_method method = TEQ_AUTO; method <= TEQ_PAPER; method++) {
            assert_ok(solver, teq_set_method(solver, method));
            assert_ok(solver, teq_solve(solver, problem, 0, 1, &result, &level[method], NULL));
            assert_int_equal(result.flag, TEQ_FLAG_OK);
        }
        assert_relative(level[TEQ_AUTO], level[TEQ_PAPER], 2e-8);
        teq_problem_free(problem);
    }
    teq_solver_free(solver);
}

// In these, CG from the basins alone settles on a higher level.
TEST(slow_modes_within_a_basin_are_found) {
    const uint64_t samples[] = {3193756, 5113816};
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_problem *problem;
    assert_ok(solver, teq_problem_sk(solver, 8, TEQ_GAUSSIAN, 0, 0, 1, &problem));
    for (size_t i = 0; i < LENGTH(samples); i++) {
        double couplings[8 * 8];
        teq_result result;
        long double level;
        assert_ok(solver, teq_problem_sample(solver, problem, samples[i], couplings));
        assert_ok(solver, teq_solve(solver, problem, samples[i], 1, &result, NULL, NULL));
        Dense dense = dense_spins(8, couplings, 0.5, TEQ_METROPOLIS);
        oracle_levels(&dense, 1, &level);
        assert_relative(result.e1, level, 1e-8);
        free_dense(&dense);
    }
    teq_problem_free(problem), teq_solver_free(solver);
}

TEST(cold_instances_with_a_span_past_the_range_of_doubles_are_solved) {
    enum { N = 12, COUNT = 6 };
    static double couplings[COUNT][N * N];
    teq_result results[COUNT], relabelled[COUNT];
    teq_solver *solver = test_solver(0.065, TEQ_METROPOLIS);
    seed_random(3);
    for (int i = 0; i < COUNT * N * N; i++) couplings[i / (N * N)][i % (N * N)] = random_normal();
    for (int reversed = 0; reversed < 2; reversed++) {
        teq_problem *problem;
        assert_ok(solver, teq_problem_ising(solver, N, COUNT, couplings[0], &problem));
        assert_ok(solver, teq_solve(solver, problem, 0, COUNT, reversed ? relabelled : results, NULL, NULL));
        teq_problem_free(problem);
        for (int k = 0; k < COUNT; k++)
            for (int i = 0; i < N; i++)
                for (int j = i; i + j < N - 1; j++) {
                    const double swapped = couplings[k][i * N + j];
                    couplings[k][i * N + j] = couplings[k][(N - 1 - j) * N + N - 1 - i];
                    couplings[k][(N - 1 - j) * N + N - 1 - i] = swapped;
                }
    }
    for (int k = 0; k < COUNT; k++) {
        assert_true(results[k].flag == TEQ_FLAG_OK && -results[k].ground_energy / 0.065 > 350);
        assert_relative(relabelled[k].e1, results[k].e1, 2e-8);
    }
    teq_solver_free(solver);
}

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(relabelling_gauge_flips_and_scaling_change_nothing),
        cmocka_unit_test(a_mattis_model_has_the_level_of_its_overlap),
        cmocka_unit_test(a_sample_of_many_tiles_has_the_level_of_a_lanczos_solve),
        cmocka_unit_test(the_critical_ising_model_has_its_published_level),
        cmocka_unit_test(twin_blocks_give_the_lower_of_two_close_levels),
        cmocka_unit_test(the_complete_antiferromagnet_is_solved_past_the_cap_on_basins),
        cmocka_unit_test(slow_modes_within_a_basin_are_found),
        cmocka_unit_test(cold_instances_with_a_span_past_the_range_of_doubles_are_solved),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
