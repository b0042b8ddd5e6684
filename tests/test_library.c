// What teq.h promises beyond the levels: vectors, the same bytes however the work is split, flags, and cancelling.
#include <float.h>
#include <pthread.h>

#include "oracle.h"
#include "testing.h"

enum { LEVELS = 4, MOST_STATES = 128 };

static void check_vectors(teq_solver *solver, teq_problem *problem, Dense dense) {
    const size_t n = (size_t)dense.states;
    double level[LEVELS + 1] = {0}, vectors[(LEVELS + 1) * MOST_STATES];
    teq_result result;
    assert_ok(solver, teq_solve(solver, problem, 0, 1, &result, level + 1, vectors));
    for (size_t k = 0; k <= LEVELS; k++) {
        const double *phi = vectors + k * n;
        assert_near(hamiltonian_residual(&dense, phi, level[k]), 0, 1e-8);
        double largest = 0;
        for (size_t x = 0; x < n; x++) largest = fabs(phi[x]) > fabs(largest) ? phi[x] : largest;
        assert_true(largest > 0);
        for (size_t j = 0; j <= k; j++) {
            double overlap = 0;
            for (size_t x = 0; x < n; x++) overlap += phi[x] * vectors[j * n + x];
            assert_near(overlap, j == k, 1e-9);
        }
    }
    free_dense(&dense), teq_problem_free(problem);
}

TEST(the_hamiltonian_finds_each_vectors_level) {
    for (teq_rule rule = TEQ_METROPOLIS; rule <= TEQ_SYMMETRIC; rule++) {
        teq_solver *solver = test_solver(0.6, rule);
        teq_problem *problem;
        double matrix[MOST_STATES];
        assert_ok(solver, teq_set_levels(solver, LEVELS));
        assert_ok(solver, teq_set_vectors(solver, 1));
        for (int n = 5; n <= 7; n++) {
            assert_ok(solver, teq_problem_sk(solver, n, n == 7, 0, n == 5, 1, &problem));
            assert_ok(solver, teq_problem_sample(solver, problem, 0, matrix));
            check_vectors(solver, problem, dense_spins(n, matrix, 0.6, rule));
        }
        assert_ok(solver, teq_problem_walk(solver, 9, 0.5, TEQ_PERIODIC, 1, &problem));
        assert_ok(solver, teq_problem_sample(solver, problem, 0, matrix));
        check_vectors(solver, problem, dense_walk(1, 9, 9, TEQ_PERIODIC, matrix, 0.6, rule));

        const double log_weight[] = {0, -1, 0.5, -2, 1, 0}, log_conductance[] = {-2, -3, -4, -2, -5, -1};
        const int32_t ends[] = {0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 2};
        assert_ok(solver, teq_problem_network(solver, 6, log_weight, 6, ends, log_conductance, &problem));
        check_vectors(solver, problem, dense_network(6, log_weight, 6, ends, log_conductance));
        teq_solver_free(solver);
    }
}

// Solves the samples together, one by one, with little memory, and with the emulator's threads in reverse and little
// shared memory.
static void check_same_bytes(teq_solver *solver, teq_problem *problem, size_t count) {
    teq_result *together = calloc(2 * count, sizeof *together), *apart = together + count;
    uint64_t one;
    assert_ok(solver, teq_set_threads(solver, 1) || teq_solve(solver, problem, 5, count, together, NULL, NULL));
    assert_ok(solver, teq_set_threads(solver, 3));
    for (size_t i = 0; i < count; i++) assert_ok(solver, teq_solve(solver, problem, 5 + i, 1, apart + i, NULL, NULL));
    assert_memory_equal(together, apart, count * sizeof *apart);
    assert_ok(solver, teq_plan(solver, problem, 1, TEQ_PLAN_BYTES, &one) || teq_set_memory(solver, 2 * one));
    setenv("TEQ_EMULATOR_DESCENDING", "1", 1);
    setenv("TEQ_EMULATOR_SHARED", "16", 1);
    engine_close(&solver->engine);
    assert_ok(solver, teq_solve(solver, problem, 5, count, apart, NULL, NULL));
    unsetenv("TEQ_EMULATOR_DESCENDING");
    unsetenv("TEQ_EMULATOR_SHARED");
    engine_close(&solver->engine);
    assert_memory_equal(together, apart, count * sizeof *apart);
    assert_ok(solver, teq_set_memory(solver, 0));
    free(together), teq_problem_free(problem);
}

TEST(results_are_the_same_bytes_for_any_threads_batch_and_order) {
    teq_solver *solver = test_solver(0.3, TEQ_METROPOLIS);
    teq_problem *problem;
    assert_ok(solver, teq_problem_sk(solver, 9, TEQ_BIMODAL, 0, 0, 1, &problem));
    check_same_bytes(solver, problem, 40);
    assert_ok(solver, teq_problem_sk(solver, 12, TEQ_GAUSSIAN, 0, 0, 1, &problem));
    check_same_bytes(solver, problem, 5);
    assert_ok(solver, teq_problem_walk(solver, 7, 0.5, TEQ_REFLECTING, 1, &problem));
    check_same_bytes(solver, problem, 37);
    solver->settings.never_resident = true;
    for (int levels = 1; levels <= 2; levels++) { // of several tiles, by each scheme
        assert_ok(solver, teq_set_levels(solver, levels) || teq_set_max_iterations(solver, 4));
        assert_ok(solver, teq_problem_sk(solver, tests_the_cpu() ? 19 : 15, TEQ_GAUSSIAN, 0, 0, 1, &problem));
        check_same_bytes(solver, problem, 1);
    }
    teq_solver_free(solver);
}

TEST(a_flagged_sample_keeps_an_upper_bound) {
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_problem *problem;
    teq_result full, cut;
    assert_ok(solver, teq_problem_sk(solver, 10, TEQ_GAUSSIAN, 0, 0, 1, &problem));
    assert_ok(solver, teq_solve(solver, problem, 0, 1, &full, NULL, NULL));
    assert_ok(solver, teq_set_max_iterations(solver, 2));
    for (teq_method method = TEQ_AUTO; method <= TEQ_PAPER; method++) {
        assert_ok(solver, teq_set_method(solver, method) || teq_solve(solver, problem, 0, 1, &cut, NULL, NULL));
        assert_true(cut.flag == TEQ_FLAG_MAX_ITER && cut.iterations == 2 && cut.e1 > full.e1 && isnan(cut.rel_error));
    }
    assert_ok(solver, teq_set_temperature(solver, 1e-4) || teq_solve(solver, problem, 0, 1, &cut, NULL, NULL));
    assert_true(cut.flag == TEQ_FLAG_RANGE && isnan(cut.e1));
    teq_problem_free(problem), teq_solver_free(solver);
}

static int cancel(void *calls, const teq_progress *progress) {
    (void)progress;
    return ++*(int *)calls;
}

static int count_batch(void *samples, const teq_batch *batch) {
    __atomic_fetch_add((size_t *)samples, batch->count, __ATOMIC_RELAXED);
    return 0;
}

TEST(the_progress_callback_cancels_an_endless_job) {
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_problem *problem;
    int calls = 0;
    size_t samples = 0;
    assert_ok(solver, teq_problem_sk(solver, 6, TEQ_GAUSSIAN, 0, 0, 1, &problem));
    assert_ok(solver, teq_set_memory(solver, 1 << 20) || teq_set_progress(solver, cancel, &calls));
    assert_int_equal(teq_stream(solver, problem, &(teq_range){0, UINT64_MAX, 1}, 1, count_batch, &samples),
                     TEQ_CANCELLED);
    assert_true(calls > 0);
    teq_problem_free(problem), teq_solver_free(solver);
}

static void *solve_walks(void *results) {
    teq_solver *solver = teq_solver_new();
    teq_problem *problem = NULL;
    const bool failed = teq_set_device(solver, test_device) ||
                        teq_problem_walk(solver, 8, 0.5, TEQ_REFLECTING, 1, &problem) ||
                        teq_solve(solver, problem, 0, 20, results, NULL, NULL);
    teq_problem_free(problem), teq_solver_free(solver);
    return failed ? NULL : results;
}

TEST(two_threads_use_two_handles_at_once) {
    teq_result results[3][20];
    pthread_t other;
    void *returned;
    assert_int_equal(pthread_create(&other, NULL, solve_walks, results[0]), 0);
    assert_non_null(solve_walks(results[1]));
    pthread_join(other, &returned);
    assert_true(returned && solve_walks(results[2]));
    assert_memory_equal(results[0], results[2], sizeof *results);
    assert_memory_equal(results[1], results[2], sizeof *results);
    volatile double tiny = DBL_MIN;
    assert_true(tiny / 2 > 0); // the caller's denormals are back
}

TEST(wrong_arguments_are_refused_with_a_reason) {
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *problem;
    teq_result result;
    assert_int_equal(teq_set_temperature(solver, NAN), TEQ_INVALID);
    assert_int_equal(teq_problem_sk(solver, 35, TEQ_GAUSSIAN, 0, 0, 1, &problem), TEQ_INVALID);
    assert_int_equal(teq_problem_ising(solver, 1, 1, (double[]){INFINITY}, &problem), TEQ_INVALID);
    assert_null(problem);
    assert_ok(solver, teq_problem_ising(solver, 1, 1, (double[]){1}, &problem));
    assert_int_equal(teq_solve(solver, problem, 1, 1, &result, NULL, NULL), TEQ_INVALID);
    assert_ok(solver, teq_set_memory(solver, 100));
    assert_int_equal(teq_solve(solver, problem, 0, 1, &result, NULL, NULL), TEQ_NO_MEMORY);
    assert_non_null(strstr(teq_error(solver), "one sample needs"));
    teq_problem_free(problem), teq_solver_free(solver);
}

// teq_measure fails unless the pass that it times agrees with the stored matrix.
TEST(the_device_passes_its_check_and_its_probes_agree) {
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    assert_ok(solver, teq_check(solver));
    for (teq_probe probe = TEQ_PROBE_STREAM; probe <= TEQ_PROBE_STORED; probe++) {
        double seconds, bytes;
        assert_ok(solver, teq_measure(solver, probe, 9, 0, &seconds, &bytes));
        assert_true(seconds > 0 && bytes >= 256 * 12);
    }
    teq_solver_free(solver);
}

static size_t count_known_doubles(const teq_result *result) {
    teq_column columns[32];
    size_t known = 0;
    for (size_t i = teq_columns(NULL, NULL, columns, LENGTH(columns)); i-- > 0;)
        known += columns[i].digits && !isnan(*(const double *)((const char *)result + columns[i].offset));
    return known;
}

TEST(one_call_gives_every_column_that_is_asked_for_and_no_other) {
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_problem *rare, *plain;
    teq_result all, few;
    assert_ok(solver,
              teq_problem_rare_sk(solver, 6, 30, 1, &rare) || teq_problem_sk(solver, 6, TEQ_GAUSSIAN, 0, 0, 1, &plain));
    assert_ok(solver, teq_solve(solver, plain, 1, 1, &few, NULL, NULL));
    assert_int_equal(teq_columns(solver, plain, NULL, 0), 7);
    assert_true(count_known_doubles(&few) == 5 && isnan(few.log_weight) && few.minima == -1);
    assert_relative(few.t_eq, 1 / few.e1, 1e-15);
    assert_relative(few.barrier, -log(few.e1), 1e-15);

    assert_ok(solver,
              teq_set_certify(solver, 1) || teq_set_properties(solver, 1) || teq_set_statics(solver, 1) ||
                  teq_problem_set_observable(solver, rare, TEQ_OVERLAP, NULL, 0) ||
                  teq_problem_set_passage(solver, rare, &(uint64_t){TEQ_GROUND}, 1, &(uint64_t){TEQ_MIRROR}, 1));
    assert_ok(solver, teq_solve(solver, rare, 1, 1, &all, NULL, NULL));
    assert_int_equal(teq_columns(solver, rare, NULL, 0), teq_columns(NULL, NULL, NULL, 0));
    assert_int_equal(count_known_doubles(&all), 16);
    assert_near(all.log_weight, -35.6982093017, 1e-9);
    assert_true(all.e1_lower <= all.e1 && all.e1 <= all.e1_upper && all.minima >= 2);
    assert_relative(all.mfpt, 2 * all.t_eq, 1e-3); // as for any two deep valleys that are alike
    assert_relative(all.tau_int, all.slow_share * all.t_eq, 1e-3);
    teq_problem_free(rare), teq_problem_free(plain), teq_solver_free(solver);
}

// A chain of two states, with the rates 3 and 1, relaxes as e^(-4 t).
TEST(a_curve_follows_the_levels_in_their_row) {
    enum { TIMES = 2, VALUES = 1 + TIMES + 2 * TEQ_MOST_TERMS };
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *problem;
    teq_result result;
    double row[VALUES];
    const double *term = row + 1 + TIMES;
    assert_ok(solver, teq_problem_chain(solver, 2, (int64_t[]){0, 1, 2}, (int32_t[]){1, 0}, (double[]){3, 1}, NULL,
                                        NULL, &problem) ||
                          teq_set_times(solver, (double[]){0, 0.5}, TIMES, TEQ_CONTINUOUS) || teq_set_terms(solver, 1));
    assert_int_equal(teq_row_values(solver), VALUES);
    assert_int_equal(teq_solve(solver, problem, 0, 1, &result, row, NULL), TEQ_INVALID);
    assert_int_equal(teq_problem_set_start(solver, problem, NULL, 0), TEQ_INVALID);
    assert_ok(solver, teq_problem_set_observable(solver, problem, TEQ_VALUES, (double[]){10, 2}, 1) ||
                          teq_problem_set_start(solver, problem, (uint64_t[]){0}, 1) ||
                          teq_solve(solver, problem, 0, 1, &result, row, NULL));
    const double wanted[] = {4, 10, 4 + 6 * exp(-2)};
    for (size_t i = 0; i < LENGTH(wanted); i++) assert_relative(row[i], wanted[i], 1e-8);
    assert_true(term[0] == INFINITY && isnan(term[4]));
    assert_relative(term[1], 4, 1e-8);
    assert_relative(term[2], 0.25, 1e-8);
    assert_relative(term[3], 6, 1e-8);
    assert_relative(result.tau_int, 0.25, 1e-8);
    teq_problem_free(problem), teq_solver_free(solver);
}

static int stop_when_asked(void *user, const teq_progress *progress) { return (void)user, (void)progress, 1; }

static int count_whole_rows(void *count, const teq_batch *batch) {
    for (size_t i = 0; i < batch->count; i++) ((int *)count)[isnan(batch->results[i].tau_int)]++;
    return 0;
}

// Its level takes a hundredth of the time that its curve would.
TEST(a_sample_whose_curve_is_cancelled_is_not_delivered) {
    if (!tests_the_cpu()) skip();
    teq_solver *solver = test_solver(0.15, TEQ_METROPOLIS);
    teq_problem *problem;
    int whole_and_not[2] = {0, 0};
    assert_ok(solver, teq_problem_sk(solver, getenv("TEQ_TEST_SMALL") ? 16 : 20, TEQ_GAUSSIAN, 0, 0, 1, &problem) ||
                          teq_problem_set_observable(solver, problem, TEQ_SPINS, NULL, 0) ||
                          teq_set_progress(solver, stop_when_asked, NULL));
    assert_int_equal(teq_stream(solver, problem, &(teq_range){0, 1, 1}, 1, count_whole_rows, whole_and_not),
                     TEQ_CANCELLED);
    assert_int_equal(whole_and_not[1], 0);
    teq_problem_free(problem), teq_solver_free(solver);
}

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_call_gives_every_column_that_is_asked_for_and_no_other),
        cmocka_unit_test(a_curve_follows_the_levels_in_their_row),
        cmocka_unit_test(a_sample_whose_curve_is_cancelled_is_not_delivered),
        cmocka_unit_test(the_hamiltonian_finds_each_vectors_level),
        cmocka_unit_test(results_are_the_same_bytes_for_any_threads_batch_and_order),
        cmocka_unit_test(a_flagged_sample_keeps_an_upper_bound),
        cmocka_unit_test(the_progress_callback_cancels_an_endless_job),
        cmocka_unit_test(two_threads_use_two_handles_at_once),
        cmocka_unit_test(wrong_arguments_are_refused_with_a_reason),
        cmocka_unit_test(the_device_passes_its_check_and_its_probes_agree),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
