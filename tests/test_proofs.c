// Bounds: that they hold, that they are narrow, and that no proof can be had of a level that is wrong.
#include "rig.h"

#include "cg/cg.h"
#include "cg/proof_steps.h"

static void assert_between(teq_result result, long double level) {
    if (!(result.e1_lower <= level && level <= result.e1_upper))
        fail_msg("%.15Lg is not within %.15g and %.15g", level, result.e1_lower, result.e1_upper);
}

static teq_solver *certifier(double temperature, teq_rule rule) {
    teq_solver *solver = test_solver(temperature, rule);
    assert_ok(solver, teq_set_certify(solver, 1));
    return solver;
}

// Frees the problem.
static teq_result bounds_of(teq_solver *solver, teq_problem *problem, teq_flag flag) {
    teq_result result;
    assert_ok(solver, teq_solve(solver, problem, 0, 1, &result, NULL, NULL));
    assert_string_equal(teq_flag_name((teq_flag)result.flag), teq_flag_name(flag));
    assert_int_equal(result.e1_upper <= result.e1_lower * (1 + solver->settings.tolerance), flag == TEQ_FLAG_OK);
    teq_problem_free(problem);
    return result;
}

// The warm ones hold many states, and the odd N has edges between black states.
TEST(each_scheme_proves_sk_samples_in_a_few_steps) {
    enum { COUNT = 6 };
    for (int trial = 0; trial < 8; trial += getenv("TEQ_TEST_SMALL") ? 3 : 1) {
        const int spins = 7 + trial % 2;
        teq_solver *solver = certifier(trial & 2 ? 1 : 0.3, TEQ_METROPOLIS);
        teq_problem *problem;
        teq_result proven[COUNT], plain[COUNT];
        assert_ok(solver,
                  teq_problem_sk(solver, spins, TEQ_GAUSSIAN, 0, trial == 4 || trial == 6 ? 0.3 : 0, 3, &problem));
        if (trial == 5 || trial == 7) solver->settings.skipped_stages = 1U << STAGE_LEAN | 1U << STAGE_RED_BLACK;
        assert_ok(solver, teq_solve(solver, problem, 0, COUNT, proven, NULL, NULL));
        solver->settings.never_resident = true;
        assert_ok(solver, teq_set_certify(solver, 0) || teq_solve(solver, problem, 0, COUNT, plain, NULL, NULL));
        int steps = 0;
        for (int i = 0; i < COUNT; i++) {
            double couplings[MAX_SPINS * MAX_SPINS];
            long double level;
            assert_ok(solver, teq_problem_sample(solver, problem, i, couplings));
            Dense dense = dense_spins(spins, couplings, solver->settings.temperature, TEQ_METROPOLIS);
            oracle_levels(&dense, 1, &level);
            free_dense(&dense);
            assert_int_equal(proven[i].flag, TEQ_FLAG_OK);
            assert_between(proven[i], level);
            assert_relative(proven[i].e1_lower, proven[i].e1_upper, 1e-8);
            steps += proven[i].iterations - plain[i].iterations;
        }
        assert_in_range(steps, COUNT, COUNT * (trial & 2 ? 100 : 15));
        teq_problem_free(problem), teq_solver_free(solver);
    }
}

// Runs a scheme, puts `level` in place of what it found, and tries to prove that.
static Outcome try_to_prove(Rig *rig, double level) {
    Driver *d = &rig->driver;
    Outcome outcome;
    find_levels(d, scheme_of(d->stage));
    rig->backend->upload(rig->backend, d->batch.levels, &level, sizeof level);
    prove_level(d);
    fetch(rig, &outcome, d->batch.outcomes, sizeof outcome);
    return outcome;
}

TEST(a_level_that_is_too_high_is_refuted) {
    for (int trial = 0; trial < 4; trial++) {
        Rig rig = {0};
        double couplings[MAX_SPINS * MAX_SPINS];
        long double level[3];
        pose_rig_spins(&rig, trial % 2 ? 8 : 9, trial % 2 ? 0.3 : 0, (teq_rule)(trial / 2), couplings);
        assert_ok(rig.solver, teq_set_certify(rig.solver, 1));
        open_rig(&rig, trial < 2 ? STAGE_LEAN : STAGE_NARROW, trial % 2 == 0, couplings);
        oracle_levels(&rig.dense, 3, level);
        assert_relative(try_to_prove(&rig, (double)level[0]).proven, level[0] * (1 - 5e-9), 1e-12);
        const long double wrong[] = {level[0] * (1 + 6e-9), level[0] * 1.01, level[1], level[2]};
        for (size_t i = 0; i < LENGTH(wrong); i++) {
            rig.backend->upload(rig.backend, rig.driver.batch.outcomes, &(Outcome){0}, sizeof(Outcome));
            rig.backend->wait(rig.backend);
            const Outcome outcome = try_to_prove(&rig, (double)wrong[i]);
            assert_true(outcome.verdict == VERDICT_PRECISION && outcome.proven == 0);
        }
        close_rig(&rig);
    }
}

// As if the scheme had stopped after the odd sector's first mode, and had claimed `level` for it.
static Outcome prove_with_odd_mode(Rig *rig, double level) {
    Driver *d = &rig->driver;
    find_levels(d, SCHEME_RITZ);
    Sample sample = scalars(rig);
    const double share = 1;
    Outcome outcome;
    sample.found = 1;
    rig->backend->upload(rig->backend, d->batch.samples, &sample, sizeof sample);
    rig->backend->upload(rig->backend, d->batch.levels, &level, sizeof level);
    rig->backend->upload(rig->backend, d->batch.slabs + rig->stage.at.small.coupling, &share, sizeof share);
    prove_level(d);
    fetch(rig, &outcome, d->batch.outcomes, sizeof outcome);
    return outcome;
}

// The lowest level is even, and the odd sector shows nothing of it. Loose columns alone would miss it too.
TEST(a_level_of_the_wrong_sector_is_refuted) {
    enum { N = 7 };
    const double couplings[N][N] = {{0, 1, 1, 3, -3, -1, -1}, {0, 0, 1, 1, 3, -3, -1}, {0, 0, 0, 1, 1, 3, -3},
                                    {0, 0, 0, 0, 1, 1, 3},    {0, 0, 0, 0, 0, 1, 1},   {0, 0, 0, 0, 0, 0, 1}};
    double symmetric[N * N];
    long double level;
    Rig rig = {.solver = certifier(1, TEQ_METROPOLIS), .dense = dense_spins(N, couplings[0], 1, TEQ_METROPOLIS)};
    assert_ok(rig.solver, teq_problem_ising(rig.solver, N, 1, couplings[0], &rig.problem) ||
                              teq_problem_sample(rig.solver, rig.problem, 0, symmetric));
    open_rig(&rig, STAGE_WIDE, true, symmetric);
    oracle_levels(&rig.dense, 1, &level);
    const double excess[] = {1e-6, 1e-2, 1};
    for (size_t i = 0; i < LENGTH(excess); i++) {
        const Outcome outcome = prove_with_odd_mode(&rig, (double)level * (1 + excess[i]));
        assert_int_equal(scalars(&rig).sign, 1);
        assert_true(outcome.verdict == VERDICT_PRECISION && outcome.proven == 0);
    }
    assert_true(prove_with_odd_mode(&rig, (double)level).proven > 0);
    close_rig(&rig);
}

TEST(bounds_stay_true_where_the_barrier_defeats_the_proof) {
    int proven = 0, unproven = 0;
    for (int coldness = 10; coldness <= 60; coldness += 2) {
        teq_solver *solver = certifier(1.0 / coldness, TEQ_METROPOLIS);
        teq_problem *problem;
        teq_result result;
        double couplings[6 * 6];
        long double level;
        assert_ok(solver, teq_problem_sk(solver, 6, TEQ_GAUSSIAN, 0, 0, 1, &problem) ||
                              teq_problem_sample(solver, problem, 0, couplings));
        assert_ok(solver, teq_solve(solver, problem, 0, 1, &result, NULL, NULL));
        Dense dense = dense_spins(6, couplings, solver->settings.temperature, TEQ_METROPOLIS);
        oracle_levels(&dense, 1, &level);
        assert_between(result, level);
        assert_int_equal(result.flag,
                         result.e1_upper <= result.e1_lower * (1 + 1e-8) ? TEQ_FLAG_OK : TEQ_FLAG_UNPROVEN);
        ++*(result.flag == TEQ_FLAG_OK ? &proven : &unproven);
        assert_true(result.flag == TEQ_FLAG_OK || level < exp(-45));
        free_dense(&dense), teq_problem_free(problem), teq_solver_free(solver);
    }
    assert_true(proven > 0 && unproven > 0);
}

// Two like wells beside one site: E1 = e^(-barrier), whose mode is odd.
TEST(a_walk_is_proven_at_any_barrier) {
    for (int barrier = 5; barrier < 600; barrier += 99) {
        teq_solver *solver = certifier(1, TEQ_METROPOLIS);
        teq_problem *wells;
        assert_ok(solver, teq_set_tolerance(solver, barrier % 2 ? 1e-8 : 1e-11));
        assert_ok(solver, teq_problem_potential(solver, 1, 3, TEQ_REFLECTING, 1, (double[]){0, barrier, 0}, &wells));
        assert_between(bounds_of(solver, wells, TEQ_FLAG_OK), expl(-barrier));
        teq_solver_free(solver);
    }
}

TEST(a_flagged_sample_has_bounds_too) {
    teq_solver *solver = certifier(0.5, TEQ_METROPOLIS);
    teq_problem *problem;
    teq_result result;
    assert_ok(solver, teq_problem_sk(solver, 10, TEQ_GAUSSIAN, 0, 0, 1, &problem));
    assert_ok(solver, teq_solve(solver, problem, 0, 1, &result, NULL, NULL));
    assert_ok(solver, teq_set_max_iterations(solver, 2));
    assert_between(bounds_of(solver, problem, TEQ_FLAG_MAX_ITER), result.e1);
    assert_ok(solver, teq_problem_sk(solver, 10, TEQ_GAUSSIAN, 0, 0, 1, &problem) ||
                          teq_set_max_iterations(solver, result.iterations - 3));
    assert_between(bounds_of(solver, problem, TEQ_FLAG_UNPROVEN), result.e1);
    assert_ok(solver, teq_problem_sk(solver, 10, TEQ_GAUSSIAN, 0, 0, 1, &problem) || teq_set_temperature(solver, 1e-4));
    const teq_result unknown = bounds_of(solver, problem, TEQ_FLAG_RANGE);
    assert_true(unknown.e1_lower == 0 && unknown.e1_upper == INFINITY);
    teq_solver_free(solver);
}

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_scheme_proves_sk_samples_in_a_few_steps),
        cmocka_unit_test(a_level_that_is_too_high_is_refuted),
        cmocka_unit_test(a_level_of_the_wrong_sector_is_refuted),
        cmocka_unit_test(bounds_stay_true_where_the_barrier_defeats_the_proof),
        cmocka_unit_test(a_walk_is_proven_at_any_barrier),
        cmocka_unit_test(a_flagged_sample_has_bounds_too),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
