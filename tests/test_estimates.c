// Estimates against the exact solver and closed forms, and their trajectories against the rates.
#include "estimate/check.h"
#include "estimate/cycles.h"
#include "estimate/eigenvectors.h"
#include "estimate/founding.h"
#include "estimate/probes.h"
#include "estimate/slow_groups.h"
#include "testing.h"

enum { MOST = MOST_SAMPLED_SPINS };
#define TOLERANCE 0.05

static bool is_small(void) { return getenv("TEQ_TEST_SMALL") != NULL; }
// The trajectories are tested on each instruction set. All else is the same code, and runs on the best.
static void skip_unless_thorough(void) {
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    const bool is_best = solver->devices.isa == cpu_best_isa();
    teq_solver_free(solver);
    if (is_small() || !is_best) skip();
}

static teq_solver *estimating_solver(double temperature, teq_rule rule, double tolerance) {
    teq_solver *solver = test_solver(temperature, rule);
    assert_ok(solver, teq_set_estimate(solver, 1) || teq_set_tolerance(solver, tolerance));
    return solver;
}

static teq_result estimate_one(teq_solver *solver, int spins, const double *couplings) {
    teq_problem *problem;
    teq_result result;
    assert_ok(solver, teq_problem_ising(solver, spins, 1, couplings, &problem));
    assert_ok(solver, teq_solve(solver, problem, 0, 1, &result, NULL, NULL));
    teq_problem_free(problem);
    return result;
}

static void assert_barrier(int spins, const double *couplings, double temperature, teq_rule rule, double tolerance,
                           double barrier) {
    teq_solver *solver = estimating_solver(temperature, rule, tolerance);
    assert_ok(solver, teq_set_max_iterations(solver, 1000));
    const teq_result result = estimate_one(solver, spins, couplings);
    assert_int_equal(result.flag, TEQ_FLAG_ESTIMATE);
    assert_true(result.rel_error <= tolerance);
    assert_near(-log(result.e1), barrier, 1.5 * result.rel_error);
    teq_solver_free(solver);
}

static double exact_barrier(int spins, const double *couplings, double temperature) {
    teq_solver *solver = test_solver(temperature, TEQ_METROPOLIS);
    teq_problem *problem;
    assert_ok(solver, teq_problem_ising(solver, spins, 1, couplings, &problem));
    const double level = solve_one(solver, problem);
    teq_solver_free(solver);
    return -log(level);
}

static void random_couplings(int spins, double field, double *coupling) {
    for (int i = 0; i < spins; i++)
        for (int j = i; j < spins; j++)
            coupling[i * spins + j] = coupling[j * spins + i] = random_normal() * (i == j ? field : 1 / sqrt(spins));
}

static double plain_rate(int spins, const double *coupling, uint64_t state, int i, double temperature, Rule rule) {
    double field = coupling[i * spins + i];
    for (int j = 0; j < spins; j++)
        field += j == i ? 0 : state >> j & 1 ? -coupling[i * spins + j] : coupling[i * spins + j];
    const double boltzmann = exp((state >> i & 1 ? 2 : -2) * field / temperature);
    return rule == RULE_METROPOLIS ? fmin(1, boltzmann) : 1 / (1 + 1 / boltzmann);
}

// Many segments of one step, from one state.
static void check_first_steps(Backend *backend, int spins, Rule rule, double temperature, bool is_trapped) {
    double couplings[MOST * MOST] = {0}, rate[MOST] = {0}, total = 0, taken[MOST] = {0};
    random_couplings(spins, 0.3, couplings);
    Landscape landscape = landscape_of(spins, couplings, rule);
    const uint64_t start = draw_bits(&landscape) & landscape.all_spins;
    const uint64_t state = is_trapped ? minimum_below(&landscape, start) : start,
                   flips = landscape.all_spins & ~UINT64_C(2);
    for (int i = 0; i < spins; i++)
        total += rate[i] = flips >> i & 1 ? plain_rate(spins, couplings, state, i, temperature, rule) : 0;
    assert_true(!is_trapped || total < 1e-20);

    const int count = 20000;
    Effort effort = {.most_bytes = SIZE_MAX, .most_iterations = INT32_MAX};
    static Trajectories trajectories;
    Core core;
    assert_true(begin_core(&core, &landscape, &effort));
    begin_trajectories(&trajectories, &core, backend);
    set_pace(&trajectories, temperature, temperature, 1);
    assert_true(add_segments(&trajectories, (SegmentStart){state, flips, INFINITY, 1, false}, (Lineage){0}, count) &&
                make_segments(&trajectories));
    EACH_IN(Arrival, arrival, trajectories.arrivals) {
        assert_int_equal(__builtin_popcountll(arrival->state ^ state), 1);
        assert_relative(arrival->time, 1 / total, 1e-5 / fmin(temperature, 1));
        taken[__builtin_ctzll(arrival->state ^ state)]++;
    }
    for (int i = 0; i < MOST; i++) {
        const double expected = count * rate[i] / total;
        assert_near(taken[i], expected, expected < 1e-4 ? 1e-4 : 4.5 * sqrt(expected) + 2);
    }
    free_lists(&effort);
}

TEST(a_step_follows_the_rates) {
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    Backend *backend;
    assert_int_equal(open_backend(slot_of(&solver->devices, 0, 2), &backend, &solver->error), TEQ_OK);
    backend->enter(backend);
    seed_random(1);
    const int sizes[] = {3, 16, 17, 40, 49, 64};
    for (size_t k = 0; k < LENGTH(sizes); k++)
        for (Rule rule = RULE_METROPOLIS; rule <= RULE_GLAUBER; rule++)
            check_first_steps(backend, sizes[k], rule, 0.7, false);
    check_first_steps(backend, 9, RULE_METROPOLIS, 0.002, true);
    check_first_steps(backend, 20, RULE_GLAUBER, 0.002, true);
    backend->close(backend);
    assert_ok(solver, check_trajectories(&solver->devices, &solver->error));
    teq_solver_free(solver);
}

TEST(a_core_that_holds_every_state_gives_the_exact_level) {
    double couplings[MOST];
    seed_random(2);
    for (int spins = 1; spins <= 6; spins++) {
        random_couplings(spins, spins % 2, couplings);
        assert_barrier(spins, couplings, 0.4, TEQ_METROPOLIS, 1e-6, exact_barrier(spins, couplings, 0.4));
    }
}

TEST(the_errors_cover_the_exact_barriers) {
    enum { SAMPLES = 4, SPINS = 16 };
    teq_solver *best = test_solver(1, TEQ_METROPOLIS);
    const int kinds = is_small() || best->devices.isa != cpu_best_isa() ? 1 : 12;
    teq_solver_free(best);
    double outside = 0, squares = 0;
    for (int kind = 0; kind < kinds; kind++) {
        const double temperature = 0.7 - 0.2 * (kind % 3);
        const teq_rule rule = kind % 2 ? TEQ_GLAUBER : TEQ_METROPOLIS;
        teq_solver *exact = test_solver(temperature, rule), *solver = estimating_solver(temperature, rule, TOLERANCE);
        teq_problem *problem;
        teq_result wanted[SAMPLES], got[SAMPLES];
        assert_ok(solver, teq_problem_sk(solver, SPINS, kind / 4 == 2 ? TEQ_BIMODAL : TEQ_GAUSSIAN, 0,
                                         kind / 4 == 1 ? 0.4 : 0, kind, &problem));
        assert_ok(exact, teq_solve(exact, problem, 0, SAMPLES, wanted, NULL, NULL));
        assert_ok(solver, teq_solve(solver, problem, 0, SAMPLES, got, NULL, NULL));
        for (int i = 0; i < SAMPLES; i++) {
            const double miss = log(got[i].e1 / wanted[i].e1);
            assert_int_equal(got[i].flag, TEQ_FLAG_ESTIMATE);
            assert_true(got[i].rel_error <= TOLERANCE);
            assert_near(miss, 0, 2 * got[i].rel_error);
            assert_near(got[i].ground_energy, wanted[i].ground_energy, 1e-9);
            outside += fabs(miss) > got[i].rel_error;
            squares += miss * miss;
        }
        teq_problem_free(problem), teq_solver_free(exact), teq_solver_free(solver);
    }
    assert_true(outside <= 0.05 * kinds * SAMPLES && sqrt(squares / kinds / SAMPLES) < 0.02);
}

TEST(glaubers_ring_of_forty_spins) {
    skip_unless_thorough();
    enum { SPINS = 40 };
    double couplings[SPINS * SPINS] = {[SPINS - 1] = 1};
    for (int i = 0; i + 1 < SPINS; i++) couplings[i * SPINS + i + 1] = 1;
    assert_barrier(SPINS, couplings, 0.5, TEQ_GLAUBER, TOLERANCE, -log(1 - tanh(2 / 0.5)));
}

// No core holds its pass, and no whole trajectory crosses it. The barrier is that of the chain of the magnetisation.
TEST(the_broad_pass_of_a_ferromagnet) {
    skip_unless_thorough();
    enum { SPINS = 32 };
    double couplings[SPINS * SPINS], log_weight[SPINS + 1] = {0}, log_conductance[SPINS];
    int32_t ends[SPINS][2];
    for (int k = 0; k < SPINS * SPINS; k++) couplings[k] = k / SPINS == k % SPINS ? 0 : 1.0 / SPINS;
    for (int down = 0; down < SPINS; down++) {
        const double cost = 2.0 * (SPINS - 2 * down - 1) / SPINS / 0.45;
        log_weight[down + 1] = log_weight[down] + log((SPINS - down) / (down + 1.0)) - cost;
        log_conductance[down] = log_weight[down] + log(SPINS - down) - fmax(cost, 0);
        ends[down][0] = down, ends[down][1] = down + 1;
    }
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *chain;
    assert_ok(solver, teq_problem_network(solver, SPINS + 1, log_weight, SPINS, *ends, log_conductance, &chain));
    assert_barrier(SPINS, couplings, 0.45, TEQ_METROPOLIS, 0.2, -log(solve_one(solver, chain)));
    teq_solver_free(solver);
}

// Their spins alternate.
static void assert_slower_of_two(int spins, const double *one, const double *other, double temperature) {
    double whole[MOST * MOST] = {0};
    for (int i = 0; i < 2 * spins; i++)
        for (int j = i % 2; j < 2 * spins; j += 2)
            whole[i * 2 * spins + j] = (i % 2 ? other : one)[i / 2 * spins + j / 2];
    assert_barrier(2 * spins, whole, temperature, TEQ_METROPOLIS, TOLERANCE,
                   fmax(exact_barrier(spins, one, temperature), exact_barrier(spins, other, temperature)));
}

TEST(two_uncoupled_samples) {
    skip_unless_thorough();
    enum { SPINS = 17 };
    double one[SPINS * SPINS], other[SPINS * SPINS];
    seed_random(3);
    for (int turn = 0; turn < 3; turn++) {
        random_couplings(SPINS, 0.2 * (turn == 2), one), random_couplings(SPINS, 0, other);
        assert_slower_of_two(SPINS, one, other, turn ? 0.15 : 0.4);
    }
}

// A ferromagnet in a field against it: all spins up is stable, and with two turned it runs away. One descent in thirty
// ends there. At T = 0.4 it has a weight of e^-400, and is left at a rate of 8 e^-20.
enum { TRAP_SPINS = 8 };

static void narrow_trap(double *coupling) {
    for (int k = 0; k < TRAP_SPINS * TRAP_SPINS; k++) coupling[k] = k % (TRAP_SPINS + 1) ? 2 : -2.0 * (TRAP_SPINS - 3);
}

TEST(probes_show_a_valley_outside_the_core_and_its_drain_one_within) {
    double trap[TRAP_SPINS * TRAP_SPINS];
    narrow_trap(trap);
    Landscape landscape = landscape_of(TRAP_SPINS, trap, RULE_METROPOLIS);
    Effort effort = {.most_bytes = SIZE_MAX, .most_iterations = INT32_MAX};
    Backend *backend = cpu_open(ISA_PORTABLE, 1);
    static Trajectories trajectories;
    Core core;
    assert_true(begin_core(&core, &landscape, &effort) && keep_state(&core, landscape.all_spins, OUTSIDE));
    core.level = 1e-3;
    begin_trajectories(&trajectories, &core, backend);
    set_pace(&trajectories, 0.4, 1, 1000);
    assert_true(probe_valleys(&trajectories, 300, &(Minima){0}));
    assert_relative(slowest_trajectory(&trajectories), core.level * exp(20) / 8, 1.5);
    assert_true(slowest_trajectory(&trajectories) > 1000);

    assert_true(tie_to_core(&core, 0) && weigh_core(&core, 0.4) && find_slow_groups(&core));
    const CoreState *valley = state_at(&core, find_core_node(&core.index, 0));
    assert_relative(valley->risk, 1 / valley->weight, 1e-6);
    core.level = 1e-12;
    assert_true(find_slow_groups(&core) && valley->risk == 0);
    free_lists(&effort);
    backend->close(backend);
}

TEST(a_deep_and_narrow_valley_is_found) {
    skip_unless_thorough();
    enum { SPINS = TRAP_SPINS };
    double trap[SPINS * SPINS], glass[SPINS * SPINS];
    seed_random(4);
    random_couplings(SPINS, 0.2, glass);
    narrow_trap(trap);
    assert_true(exact_barrier(SPINS, trap, 0.4) > exact_barrier(SPINS, glass, 0.4) + 5);
    assert_slower_of_two(SPINS, trap, glass, 0.4);
}

// Two patterns with the eigenvalues 48 and 24, beside the constant's -120, which has the largest modulus.
TEST(the_leading_eigenvectors_are_those_of_the_couplings) {
    enum { SPINS = 24 };
    double couplings[SPINS * SPINS], vector[2][MOST];
    for (int i = 0; i < SPINS; i++)
        for (int j = 0; j < SPINS; j++)
            couplings[i * SPINS + j] = i == j ? 9 : 2 * spin_in(i ^ j, 0) + spin_in(i ^ j, 1) - 5;
    Landscape landscape = landscape_of(SPINS, couplings, RULE_METROPOLIS);
    find_leading_eigenvectors(vector, 2, &landscape);
    for (int k = 0; k < 2; k++)
        for (int i = 0; i < SPINS; i++) assert_near(vector[k][i] / vector[k][0], spin_in(i, k), 1e-3);
}

// With no field: four spins that are locked together stand in for it. The band leaves out their own, far slower flip.
TEST(a_high_valley_and_its_mirror_image_drain_into_one_sink) {
    skip_unless_thorough();
    enum { SPINS = TRAP_SPINS + 4 };
    double trap[TRAP_SPINS * TRAP_SPINS], couplings[SPINS * SPINS];
    narrow_trap(trap);
    for (int i = 0; i < SPINS; i++)
        for (int j = 0; j < SPINS; j++) {
            const double by_locked_ends[] = {trap[1], trap[0] / 4, 15};
            couplings[i * SPINS + j] = i == j ? 0 : by_locked_ends[(i >= TRAP_SPINS) + (j >= TRAP_SPINS)];
        }
    Effort effort = {.most_bytes = SIZE_MAX, .most_iterations = 1000};
    Backend *backend = cpu_open(ISA_PORTABLE, 1);
    static Estimator e = {.temperature = 0.4};
    e.landscape = landscape_of(SPINS, couplings, RULE_METROPOLIS);
    assert_true(begin_core(&e.core, &e.landscape, &effort) && find_minima(&e.minima, &e.landscape, &effort));
    e.root = (Minimum){0, energy_of(&e.landscape, 0)};
    e.core.band = (Band){e.root.energy - 24, e.root.energy + 24};
    e.core.level = 0.01;
    begin_trajectories(&e.trajectories, &e.core, backend);
    Guess guess;
    assert_true(run_cycles(&e, TOLERANCE, &guess));
    assert_near(guess.barrier, exact_barrier(TRAP_SPINS, trap, 0.4), guess.error);
    engine_close(&e.fitter.engine);
    free_lists(&effort);
    backend->close(backend);
}

// The odd sector's lowest level is five times as high.
TEST(a_lowest_level_in_the_even_sector_is_found) {
    skip_unless_thorough();
    enum { SPINS = 7 };
    const double by_distance[SPINS] = {0, 1, 1, 3, -3, -1, -1};
    double frustrated[SPINS * SPINS], glass[SPINS * SPINS];
    for (int k = 0; k < SPINS * SPINS; k++) frustrated[k] = by_distance[abs(k / SPINS - k % SPINS)];
    seed_random(5);
    random_couplings(SPINS, 0, glass);
    assert_true(exact_barrier(SPINS, frustrated, 1) > exact_barrier(SPINS, glass, 1) + 1);
    assert_slower_of_two(SPINS, frustrated, glass, 1);
}

static int cancel(void *calls, const teq_progress *progress) {
    (void)progress;
    return ++*(int *)calls;
}

TEST(limits_flag_a_sample_and_threads_change_nothing) {
    enum { SAMPLES = 2 };
    teq_solver *solver = estimating_solver(0.5, TEQ_METROPOLIS, 0.2);
    teq_problem *problem;
    teq_result alone[SAMPLES], shared[SAMPLES];
    assert_ok(solver, teq_problem_sk(solver, 14, TEQ_GAUSSIAN, 0, 0, 1, &problem) || teq_set_threads(solver, 1));
    assert_ok(solver, teq_solve(solver, problem, 0, SAMPLES, alone, NULL, NULL));
    assert_int_equal(alone->flag, TEQ_FLAG_ESTIMATE);
    for (int threads = 2; threads <= 4; threads += 2) { // the second shares each sample's trajectories
        assert_ok(solver,
                  teq_set_threads(solver, threads) || teq_solve(solver, problem, 0, SAMPLES, shared, NULL, NULL));
        assert_memory_equal(shared, alone, sizeof alone);
    }

    assert_ok(solver, teq_set_max_iterations(solver, alone->iterations - 1) ||
                          teq_solve(solver, problem, 0, 1, shared, NULL, NULL));
    assert_int_equal(shared->flag, TEQ_FLAG_MAX_ITER);
    assert_near(log(shared->e1 / alone->e1), 0, 2 * shared->rel_error);
    assert_ok(solver, teq_set_memory(solver, 100000) || teq_solve(solver, problem, 0, 1, shared, NULL, NULL));
    assert_true(shared->flag == TEQ_FLAG_MEMORY && isnan(shared->e1) && isinf(shared->rel_error));
    assert_ok(solver, teq_set_temperature(solver, 1e-3) || teq_solve(solver, problem, 0, 1, shared, NULL, NULL));
    assert_int_equal(shared->flag, TEQ_FLAG_RANGE);
    teq_problem_free(problem);

    int calls = 0;
    assert_ok(solver, teq_problem_sk(solver, 64, TEQ_GAUSSIAN, 0, 0, 1, &problem) || teq_set_memory(solver, 0));
    assert_ok(solver, teq_set_temperature(solver, 5) || teq_solve(solver, problem, 0, 1, shared, NULL, NULL));
    assert_int_equal(shared->flag, TEQ_FLAG_RANGE);
    assert_ok(solver, teq_set_temperature(solver, 0.5) || teq_set_max_iterations(solver, 100000) ||
                          teq_set_progress(solver, cancel, &calls));
    assert_int_equal(teq_solve(solver, problem, 0, 1, shared, NULL, NULL), TEQ_CANCELLED);
    teq_problem_free(problem), teq_solver_free(solver);
}

TEST(what_cannot_be_estimated_is_refused) {
    teq_solver *solver = estimating_solver(0.5, TEQ_METROPOLIS, TOLERANCE);
    teq_problem *large, *table;
    teq_result result;
    assert_int_equal(teq_problem_sk(solver, 65, TEQ_GAUSSIAN, 0, 0, 1, &large), TEQ_INVALID);
    assert_ok(solver,
              teq_problem_sk(solver, 64, TEQ_GAUSSIAN, 0, 1, 1, &large) || teq_problem_rem(solver, 5, 1, &table));
    assert_int_equal(teq_solve(solver, table, 0, 1, &result, NULL, NULL), TEQ_INVALID);
    assert_ok(solver, teq_set_levels(solver, 2));
    assert_int_equal(teq_solve(solver, large, 0, 1, &result, NULL, NULL), TEQ_INVALID);
    assert_ok(solver, teq_set_estimate(solver, 0));
    assert_int_equal(teq_solve(solver, large, 0, 1, &result, NULL, NULL), TEQ_INVALID);
    assert_non_null(strstr(teq_error(solver), "--estimate"));
    teq_problem_free(large), teq_problem_free(table), teq_solver_free(solver);
}

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_step_follows_the_rates),
        cmocka_unit_test(a_core_that_holds_every_state_gives_the_exact_level),
        cmocka_unit_test(the_errors_cover_the_exact_barriers),
        cmocka_unit_test(glaubers_ring_of_forty_spins),
        cmocka_unit_test(the_broad_pass_of_a_ferromagnet),
        cmocka_unit_test(two_uncoupled_samples),
        cmocka_unit_test(probes_show_a_valley_outside_the_core_and_its_drain_one_within),
        cmocka_unit_test(a_deep_and_narrow_valley_is_found),
        cmocka_unit_test(the_leading_eigenvectors_are_those_of_the_couplings),
        cmocka_unit_test(a_high_valley_and_its_mirror_image_drain_into_one_sink),
        cmocka_unit_test(a_lowest_level_in_the_even_sector_is_found),
        cmocka_unit_test(limits_flag_a_sample_and_threads_change_nothing),
        cmocka_unit_test(what_cannot_be_estimated_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
