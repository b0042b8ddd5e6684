// Each stage of the ladder by itself: its levels, its share of the samples, its iterations and its guards.
// A later stage mends what an earlier one breaks, so the final levels alone would show none of these.
#include "oracle.h"
#include "testing.h"

enum { MANY_BASINS = 8 }; // the sample of N = 16 that has 52 minima

static teq_problem *sk_samples(teq_solver *solver, int spins, double field) {
    teq_problem *problem;
    assert_ok(solver, teq_problem_sk(solver, spins, TEQ_GAUSSIAN, 0, field, 1, &problem));
    return problem;
}

static double oracle_level(teq_solver *solver, const teq_problem *problem, uint64_t sample) {
    double couplings[MAX_SPINS * MAX_SPINS];
    long double level;
    assert_ok(solver, teq_problem_sample(solver, problem, sample, couplings));
    Dense dense = dense_spins(problem->definition->space.spins, couplings, solver->settings.temperature,
                              (teq_rule)solver->settings.rule);
    oracle_levels(&dense, 1, &level);
    free_dense(&dense);
    return (double)level;
}

TEST(each_stage_alone_agrees_with_the_oracle) {
    enum { COUNT = 4 };
    for (int trial = 0; trial < 9; trial++) {
        teq_solver *solver = test_solver(0.5, (teq_rule)(trial % 3));
        teq_problem *problem = sk_samples(solver, trial < 3 ? 8 : 7, trial < 6 ? 0 : 0.2);
        double want[COUNT];
        for (int i = 0; i < COUNT; i++) want[i] = oracle_level(solver, problem, i);
        for (StageKind stage_kind = 0; stage_kind < STAGE_KINDS; stage_kind++) {
            teq_result results[COUNT];
            if (stage_kind == STAGE_RAYLEIGH || stage_kind == STAGE_BASINS) continue; // spins have neither
            pin_stage(solver, stage_kind);
            assert_ok(solver, teq_solve(solver, problem, 0, COUNT, results, NULL, NULL));
            assert_int_equal(solver->engine.work[stage_kind].solved, COUNT);
            for (int i = 0; i < COUNT; i++) assert_relative(results[i].e1, want[i], results[i].rel_error);
        }
        teq_problem_free(problem), teq_solver_free(solver);
    }
}

// Solves SK samples with the whole ladder, and returns the work of one stage.
static const StageWork *work_on_sk(teq_solver *solver, int spins, size_t count, StageKind stage_kind) {
    teq_problem *problem = sk_samples(solver, spins, 0);
    teq_result *results = calloc(count, sizeof *results);
    assert_ok(solver, teq_solve(solver, problem, 0, count, results, NULL, NULL));
    uint64_t iterations = 0, counted = 0;
    for (size_t i = 0; i < count; i++) iterations += results[i].iterations;
    for (StageKind each = 0; each < STAGE_KINDS; each++) counted += solver->engine.work[each].iterations;
    assert_int_equal(counted, iterations);
    assert_int_equal(solver->engine.work[stage_kind].samples, count);
    free(results), teq_problem_free(problem);
    return &solver->engine.work[stage_kind];
}

static double mean_iterations(const StageWork *work) { return (double)work->iterations / (double)work->samples; }

// Without the spins as a coarse space it would take 14.5, and steepest descent 40.
TEST(the_lean_scheme_ends_nearly_every_sk_sample_in_about_13_iterations) {
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    const size_t count = tests_the_cpu() ? 500 : 100;
    const StageWork *work = work_on_sk(solver, 12, count, STAGE_LEAN);
    assert_true(work->resident && 100 * work->solved >= 99 * count);
    assert_near(mean_iterations(work), tests_the_cpu() ? 12.8 : 13.7, 0.8);
    teq_solver_free(solver);
}

TEST(random_energies_stay_with_the_red_black_scheme_on_merged_basins) {
    enum { MOST = 20 };
    const size_t count = tests_the_cpu() ? MOST : 1;
    teq_solver *solver = test_solver(0.2, TEQ_METROPOLIS); // merging by depth alone would take twice the iterations
    teq_problem *problem;
    teq_result merged[MOST], unmerged[MOST];
    assert_ok(solver, teq_problem_rem(solver, 12, 1, &problem));
    assert_ok(solver, teq_solve(solver, problem, 0, count, merged, NULL, NULL));
    assert_true(solver->engine.work[STAGE_LEAN].solved == 0 && solver->engine.work[STAGE_RED_BLACK].solved == count);
    assert_true(mean_iterations(&solver->engine.work[STAGE_RED_BLACK]) < 70);
    pin_stage(solver, STAGE_NARROW);
    assert_ok(solver, teq_set_device(solver, "cpu") || teq_solve(solver, problem, 0, count, unmerged, NULL, NULL));
    for (size_t i = 0; i < count; i++) assert_relative(merged[i].e1, unmerged[i].e1, 1e-8);
    teq_problem_free(problem), teq_solver_free(solver);
}

TEST(basins_solve_a_warm_volume_and_leave_a_cold_one_to_the_elimination) {
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *problem;
    teq_result on_basins, proven;
    const StageWork *work = &solver->engine.work[STAGE_RAYLEIGH];
    solver->settings.takes_basins = true;
    assert_ok(solver, teq_problem_walk_in(solver, 3, tests_the_cpu() ? 18 : 7, 0.5, TEQ_REFLECTING, 1, &problem));
    assert_ok(solver, teq_solve(solver, problem, 0, 1, &on_basins, NULL, NULL));
    assert_true(work->solved == 1 && work->iterations < 130);
    assert_ok(solver, teq_set_certify(solver, 1) || teq_solve(solver, problem, 0, 1, &proven, NULL, NULL));
    assert_true(work->samples == 0 && proven.flag == TEQ_FLAG_OK);
    assert_relative(on_basins.e1, proven.e1, 1e-8);
    assert_ok(solver, teq_set_certify(solver, 0) || teq_set_temperature(solver, 0.1));
    assert_ok(solver, teq_solve(solver, problem, 0, 1, &proven, NULL, NULL));
    assert_true(work->samples == 1 && work->iterations == 0 && proven.flag == TEQ_FLAG_OK);
    teq_problem_free(problem), teq_solver_free(solver);
}

// Without the last step in its basis, it would take 155.
TEST(the_ritz_scheme_takes_under_60_iterations) {
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    pin_stage(solver, STAGE_NARROW);
    assert_ok(solver, teq_set_tolerance(solver, 1e-10));
    assert_true(mean_iterations(work_on_sk(solver, 12, tests_the_cpu() ? 50 : 6, STAGE_NARROW)) < 60);
    teq_solver_free(solver);
}

// The resident kernel has scalars, sums and a solve of its own. A fault in one would change E after a few steps, even
// where CG would still converge. The sizes give it a warp, a block, and more basins than a warp has threads.
TEST(the_resident_driver_takes_the_steps_of_the_batch_driver) {
    const struct {
        int spins;
        double field;
        StageKind stage_kind;
        size_t count;
    } jobs[] = {{6, 0, STAGE_LEAN, 4},      {8, 0, STAGE_LEAN, 4},        {9, 0, STAGE_LEAN, 4},
                {9, 0.2, STAGE_LEAN, 4},    {13, 0, STAGE_LEAN, 2},       {16, 0, STAGE_LEAN, 1},
                {5, 0, STAGE_RED_BLACK, 2}, {11, 0.2, STAGE_RED_BLACK, 1}};
    for (size_t i = 0; i < LENGTH(jobs); i++) {
        if (jobs[i].spins > 13 && getenv("TEQ_TEST_SMALL")) continue;
        teq_solver *solver = test_solver(0.5, (teq_rule)(i % 2));
        teq_problem *problem = sk_samples(solver, jobs[i].spins, jobs[i].field);
        teq_result results[2][4];
        pin_stage(solver, jobs[i].stage_kind);
        assert_ok(solver, teq_set_max_iterations(solver, 3));
        for (int resident = 0; resident < 2; resident++) {
            solver->settings.never_resident = !resident;
            assert_ok(solver, teq_solve(solver, problem, jobs[i].spins == 16 ? MANY_BASINS : 0, jobs[i].count,
                                        results[resident], NULL, NULL));
            assert_int_equal(solver->engine.work[jobs[i].stage_kind].resident, resident);
        }
        for (size_t k = 0; k < jobs[i].count; k++)
            assert_relative(results[1][k].e1, results[0][k].e1, tests_the_cpu() ? 0 : 1e-5);
        teq_problem_free(problem), teq_solver_free(solver);
    }
}

// Each of these needs its own care for rounding, without which a later stage would take the samples: the pinned basin;
// the heaviest basin's load, with a field; and a gap test's penalty, for couplings that are not calibrated.
TEST(the_lean_scheme_keeps_cold_samples) {
    enum { MOST = 60 };
    const struct {
        int spins;
        teq_disorder disorder;
        double field, temperature;
        int least_percent; // that it solves
        double most_iterations;
    } jobs[] = {{8, TEQ_GAUSSIAN, 0, 0.1, 90, 15},
                {7, TEQ_GAUSSIAN, 0, 0.1, 90, 15},
                {7, TEQ_GAUSSIAN, 0.1, 0.1, 85, 19},
                {8, TEQ_BIMODAL, 0, 0.15, 90, 30}};
    const int count = tests_the_cpu() && !getenv("TEQ_TEST_SMALL") ? MOST : 20;
    for (size_t i = 0; i < LENGTH(jobs); i++) {
        teq_solver *solver = test_solver(jobs[i].temperature, TEQ_METROPOLIS);
        teq_problem *problem;
        teq_result results[MOST];
        pin_stage(solver, STAGE_LEAN);
        assert_ok(solver, teq_problem_sk(solver, jobs[i].spins, jobs[i].disorder, 0, jobs[i].field, 1, &problem) ||
                              teq_solve(solver, problem, 0, (size_t)count, results, NULL, NULL));
        int high = 0;
        for (int k = 0; k < count; k++) {
            const double want = oracle_level(solver, problem, (uint64_t)k);
            if (results[k].flag == TEQ_FLAG_OK) assert_relative(results[k].e1, want, results[k].rel_error);
            if (results[k].flag != TEQ_FLAG_OK) assert_true(!(results[k].e1 < want * (1 - 1e-12))); // a bound, if any
            high += results[k].flag == TEQ_FLAG_OK && want < 1e-9;
        }
        const StageWork *work = &solver->engine.work[STAGE_LEAN];
        assert_in_range(100 * work->solved / count, jobs[i].least_percent - (count < MOST ? 10 : 0), 100);
        assert_true(10 * high >= count && (count < MOST || mean_iterations(work) < jobs[i].most_iterations));
        teq_problem_free(problem), teq_solver_free(solver);
    }
}

// Above 32 spins there is no other, and below that there may be no memory for one.
TEST(a_sample_that_no_other_stage_takes_is_flagged_with_a_bound) {
    teq_solver *solver = test_solver(0.03, TEQ_METROPOLIS);
    teq_problem *problem = sk_samples(solver, 8, 0);
    teq_result results[16];
    pin_stage(solver, STAGE_LEAN);
    assert_ok(solver, teq_solve(solver, problem, 0, LENGTH(results), results, NULL, NULL));
    int bounded = 0;
    for (size_t i = 0; i < LENGTH(results); i++) {
        if (results[i].flag == TEQ_FLAG_OK || isnan(results[i].e1)) continue;
        const double want = oracle_level(solver, problem, i);
        assert_true(results[i].e1 > want * (1 - 1e-12) && results[i].e1 < fmax(20 * want, 1e-40));
        bounded++;
    }
    assert_true(bounded >= (tests_the_cpu() ? 12 : 1)); // a resident kernel's floats hold fewer
    teq_problem_free(problem), teq_solver_free(solver);
}

// A step off the plain job stays with the lean or the red-black scheme, takes few more iterations, and agrees with the
// Ritz scheme. Floats cannot always reach a tolerance of 1e-11 where no gap is known.
TEST(other_jobs_stay_with_the_schemes_on_pairs) {
    const struct {
        double temperature, tolerance, field;
        int levels, vectors;
        StageKind stage_kind;
        double most_iterations, most_of_first_two; // a GPU and the emulator take only two samples
    } jobs[] = {{0.5, 1e-11, 0, 1, 0, STAGE_LEAN, 23, 27},     {0.5, 1e-8, 0, 2, 0, STAGE_RED_BLACK, 72, 56},
                {0.5, 1e-8, 0, 1, 1, STAGE_RED_BLACK, 34, 29}, {2, 1e-8, 0, 1, 0, STAGE_LEAN, 34, 35},
                {0.5, 1e-8, 0.3, 1, 0, STAGE_LEAN, 19, 23},    {0.15, 1e-8, 0, 1, 0, STAGE_LEAN, 16, 14}};
    enum { SPINS = 11, MOST = 12, STATES = 1 << SPINS };
    const size_t count = tests_the_cpu() && !getenv("TEQ_TEST_SMALL") ? MOST : 2;
    static double vectors[MOST][2][STATES];
    for (size_t i = 0; i < LENGTH(jobs); i++) {
        teq_solver *solver = test_solver(jobs[i].temperature, TEQ_METROPOLIS), *ritz = teq_solver_new();
        teq_problem *problem = sk_samples(solver, SPINS, jobs[i].field);
        teq_result results[MOST];
        double got[2 * MOST], want[2 * MOST];
        assert_ok(solver, teq_set_tolerance(solver, jobs[i].tolerance) || teq_set_levels(solver, jobs[i].levels));
        ritz->settings = solver->settings;
        ritz->settings.skipped_stages = 1U << STAGE_LEAN | 1U << STAGE_RED_BLACK;
        assert_ok(ritz, teq_set_device(ritz, "cpu") || teq_solve(ritz, problem, 0, count, results, want, NULL));
        assert_ok(solver,
                  teq_set_vectors(solver, jobs[i].vectors) ||
                      teq_solve(solver, problem, 0, count, results, got, jobs[i].vectors ? vectors[0][0] : NULL));
        const StageWork *work = &solver->engine.work[jobs[i].stage_kind];
        const size_t handed_on = jobs[i].tolerance < 1e-10 ? solver->engine.work[STAGE_RED_BLACK].solved : 0;
        assert_true(work->solved + handed_on == count && handed_on <= (count + 3) / 4);
        assert_true(mean_iterations(work) < (count == MOST ? jobs[i].most_iterations : jobs[i].most_of_first_two));
        for (size_t k = 0; k < count * jobs[i].levels; k++) assert_relative(got[k], want[k], 2 * jobs[i].tolerance);
        teq_problem_free(problem), teq_solver_free(solver), teq_solver_free(ritz);
    }
}

// They get a gap test beside their level, where two starts to full precision would take 50 iterations.
TEST(own_couplings_take_about_twice_the_iterations) {
    enum { SPINS = 12, COUNT = 30 };
    if (!tests_the_cpu()) skip();
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_problem *drawn = sk_samples(solver, SPINS, 0), *own;
    double couplings[COUNT][SPINS * SPINS];
    teq_result got[COUNT], want[COUNT];
    for (int i = 0; i < COUNT; i++) assert_ok(solver, teq_problem_sample(solver, drawn, i, couplings[i]));
    assert_ok(solver, teq_problem_ising(solver, SPINS, COUNT, couplings[0], &own) ||
                          teq_solve(solver, drawn, 0, COUNT, want, NULL, NULL) ||
                          teq_solve(solver, own, 0, COUNT, got, NULL, NULL));
    assert_true(mean_iterations(&solver->engine.work[STAGE_LEAN]) < 31);
    for (int i = 0; i < COUNT; i++) assert_relative(got[i].e1, want[i].e1, 1e-8);
    teq_problem_free(drawn), teq_problem_free(own), teq_solver_free(solver);
}

static void check_against_oracle(teq_solver *solver, teq_problem *problem, uint64_t sample) {
    teq_result result;
    assert_ok(solver, teq_solve(solver, problem, sample, 1, &result, NULL, NULL));
    assert_int_equal(result.flag, TEQ_FLAG_OK);
    assert_relative(result.e1, oracle_level(solver, problem, sample), result.rel_error);
}

// From the basins alone, CG settles on a level twice as high: in the first with vectors of 16 bytes, and in the
// second with 32.
TEST(the_start_noise_reaches_slow_modes_within_a_basin) {
    teq_solver *solver = test_solver(0.3, TEQ_METROPOLIS);
    teq_problem *problem;
    assert_ok(solver, teq_problem_sk(solver, 7, TEQ_BIMODAL, 0, 0, 1, &problem));
    check_against_oracle(solver, problem, 4049);
    check_against_oracle(solver, problem, 27275);
    teq_problem_free(problem), teq_solver_free(solver);
}

// Each of these ends on a wrong f with a small residual, if its guard is taken away.
TEST(samples_that_deceive_the_residual_get_their_level) {
    const struct {
        int spins;
        teq_disorder disorder;
        double field, temperature;
        uint64_t samples[2];
    } jobs[] = {
        {7, TEQ_GAUSSIAN, 0, 0.07, {25462, 44120}}, // rounding hides a basin's flux
        {8, TEQ_GAUSSIAN, 0, 0.1, {30, 8918}},
        {7, TEQ_GAUSSIAN, 0.3, 0.1, {195744, 289769}}, // the lumped mass is far from the true one
        {8, TEQ_BIMODAL, 0, 0.1, {18679, 10239}},      // the second level is within 5e-7 of the first
    };
    for (size_t i = 0; i < LENGTH(jobs); i++) {
        teq_solver *solver = test_solver(jobs[i].temperature, TEQ_METROPOLIS);
        teq_problem *problem;
        assert_ok(solver, teq_problem_sk(solver, jobs[i].spins, jobs[i].disorder, 0, jobs[i].field, 1, &problem));
        for (int k = 0; k < (tests_the_cpu() ? 2 : 1); k++) check_against_oracle(solver, problem, jobs[i].samples[k]);
        teq_problem_free(problem), teq_solver_free(solver);
    }
}

// The odd sector's lowest level is five times the even one's. The couplings are skewed, or it would be a double
// level, which the lean scheme hands on before it comes to the even sector.
TEST(a_lowest_level_in_the_even_sector_is_found) {
    enum { N = 7 };
    double couplings[N][N] = {{0, 1, 1, 3, -3, -1, -1}, {0, 0, 1, 1, 3, -3, -1}, {0, 0, 0, 1, 1, 3, -3},
                              {0, 0, 0, 0, 1, 1, 3},    {0, 0, 0, 0, 0, 1, 1},   {0, 0, 0, 0, 0, 0, 1}};
    for (int i = 0; i < N * N; i++) couplings[i / N][i % N] *= 1 + 0.025 * (i % 5 - 2);
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *problem;
    assert_ok(solver, teq_problem_ising(solver, N, 1, couplings[0], &problem));
    check_against_oracle(solver, problem, 0);
    assert_int_equal(answering_stage(solver), STAGE_LEAN);
    teq_problem_free(problem), teq_solver_free(solver);
}

// Three pairs of spins that do not feel each other, so that the slowest pair gives E1. Two differ by too little for
// floats.
TEST(two_starts_rarely_agree_on_a_mixture_of_close_levels) {
    enum { N = 6 };
    const size_t count = !tests_the_cpu() ? 20 : getenv("TEQ_TEST_SMALL") ? 300 : 10000;
    double(*couplings)[N][N] = calloc(count, sizeof *couplings), *want = calloc(count, sizeof *want);
    teq_result *results = calloc(count, sizeof *results);
    seed_random(1);
    for (size_t i = 0; i < count; i++) {
        const double bond = 0.5 + random_uniform(), field = 0.3 * random_uniform();
        const double weakening[] = {0, log_uniform(3e-9, 3e-8), 0.3};
        for (int pair = 0, first = random_below(3); pair < 3; pair++) {
            const int spin = 2 * ((first + pair) % 3);
            couplings[i][spin][spin + 1] = bond - weakening[pair];
            couplings[i][spin][spin] = field;
        }
        long double level;
        Dense slowest = dense_spins(2, (double[]){field, bond, 0, 0}, 0.4, TEQ_METROPOLIS);
        oracle_levels(&slowest, 1, &level);
        want[i] = (double)level;
        free_dense(&slowest);
    }
    teq_solver *solver = test_solver(0.4, TEQ_METROPOLIS);
    teq_problem *problem;
    assert_ok(solver, teq_problem_ising(solver, N, count, couplings[0][0], &problem) ||
                          teq_solve(solver, problem, 0, count, results, NULL, NULL));
    for (size_t i = 0; i < count; i++) {
        assert_int_equal(results[i].flag, TEQ_FLAG_OK);
        assert_relative(results[i].e1, want[i], 1e-8);
    }
    free(couplings), free(want), free(results), teq_problem_free(problem), teq_solver_free(solver);
}

// Nearly free spins, whose eight lowest levels lie within 1e-3 of 1. Each sample misleads one start, on one instruction
// set.
TEST(sk_samples_in_a_strong_field_get_their_lowest_level) {
    const uint64_t samples[] = {1758, 6301, 1805};
    teq_solver *solver = test_solver(8, TEQ_METROPOLIS);
    teq_problem *problem = sk_samples(solver, 8, 30);
    for (size_t i = 0; i < (tests_the_cpu() ? LENGTH(samples) : 1); i++)
        check_against_oracle(solver, problem, samples[i]);
    teq_problem_free(problem), teq_solver_free(solver);
}

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_stage_alone_agrees_with_the_oracle),
        cmocka_unit_test(the_lean_scheme_ends_nearly_every_sk_sample_in_about_13_iterations),
        cmocka_unit_test(random_energies_stay_with_the_red_black_scheme_on_merged_basins),
        cmocka_unit_test(basins_solve_a_warm_volume_and_leave_a_cold_one_to_the_elimination),
        cmocka_unit_test(the_ritz_scheme_takes_under_60_iterations),
        cmocka_unit_test(the_resident_driver_takes_the_steps_of_the_batch_driver),
        cmocka_unit_test(the_lean_scheme_keeps_cold_samples),
        cmocka_unit_test(a_sample_that_no_other_stage_takes_is_flagged_with_a_bound),
        cmocka_unit_test(other_jobs_stay_with_the_schemes_on_pairs),
        cmocka_unit_test(own_couplings_take_about_twice_the_iterations),
        cmocka_unit_test(the_start_noise_reaches_slow_modes_within_a_basin),
        cmocka_unit_test(samples_that_deceive_the_residual_get_their_level),
        cmocka_unit_test(a_lowest_level_in_the_even_sector_is_found),
        cmocka_unit_test(two_starts_rarely_agree_on_a_mixture_of_close_levels),
        cmocka_unit_test(sk_samples_in_a_strong_field_get_their_lowest_level),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
