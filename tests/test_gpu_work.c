// What a GPU does in the host's place, and the samples that it puts off. The host could make up for each of these, so
// the results alone would not show that they are broken.
#include "solver/minima.h"
#include "testing.h"

enum { MOST = 12 };

// The linker sends the worker's calls here.
static _Atomic int searches_by_host;
// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
__typeof__(find_properties) __real_find_properties, __wrap_find_properties;
bool __wrap_find_properties(const Problem *problem, const Structure *structure, teq_result *result) {
    searches_by_host++;
    return __real_find_properties(problem, structure, result);
}
// NOLINTEND(bugprone-reserved-identifier)

typedef enum { SK, SK_IN_A_FIELD, BIMODAL, RARE, PSPIN, REM, WALK } Model;

static teq_problem *samples_of(teq_solver *solver, Model model, int size) {
    teq_problem *problem = NULL;
    switch (model) {
    case SK: assert_ok(solver, teq_problem_sk(solver, size, TEQ_GAUSSIAN, 0, 0, 1, &problem)); break;
    case SK_IN_A_FIELD: assert_ok(solver, teq_problem_sk(solver, size, TEQ_GAUSSIAN, 0, 0.3, 1, &problem)); break;
    case BIMODAL: assert_ok(solver, teq_problem_sk(solver, size, TEQ_BIMODAL, 0, 0, 1, &problem)); break;
    case RARE: assert_ok(solver, teq_problem_rare_sk(solver, size, 30, 1, &problem)); break;
    case PSPIN: assert_ok(solver, teq_problem_pspin(solver, size, 3, 1, &problem)); break;
    case REM: assert_ok(solver, teq_problem_rem(solver, size, 1, &problem)); break;
    case WALK: assert_ok(solver, teq_problem_walk(solver, size, 0.5, TEQ_PERIODIC, 1, &problem)); break;
    }
    return problem;
}

// From sample 5 on, so that a sample's number is not its place in the batch.
static void solve(teq_solver *solver, teq_problem *problem, size_t count, teq_result *results) {
    assert_ok(solver, teq_solve(solver, problem, 5, count, results, NULL, NULL));
    for (size_t i = 0; i < count; i++) assert_int_equal(results[i].flag, TEQ_FLAG_OK);
}

static void solve_on_cpu(const teq_solver *like, teq_problem *problem, size_t count, teq_result *results) {
    teq_solver *solver = teq_solver_new();
    solver->settings = default_settings();
    solver->settings.temperature = like->settings.temperature;
    solver->settings.properties = like->settings.properties;
    assert_ok(solver, teq_set_device(solver, "cpu"));
    solve(solver, problem, count, results);
    teq_solver_free(solver);
}

static uint64_t put_off_by(const teq_solver *solver) {
    uint64_t samples = 0;
    for (StageKind kind = 0; kind < STAGE_KINDS; kind++) samples += solver->engine.work[kind].put_off;
    return samples;
}

static Filler *true_fill;
static _Atomic int fills_by_host;
static void count_fill(const Problem *problem, uint64_t sample, double *input, double *workspace) {
    fills_by_host++;
    true_fill(problem, sample, input, workspace);
}

// The sizes leave the transform's last launch one, four and two spins.
TEST(tables_are_drawn_on_the_device_as_on_the_host) {
    const struct {
        Model model;
        int size;
    } jobs[] = {{PSPIN, 5}, {PSPIN, 8}, {PSPIN, 10}, {REM, 3}, {REM, 9}};
    for (size_t i = 0; i < LENGTH(jobs); i++) {
        teq_solver *solver = test_solver(0.7, TEQ_METROPOLIS);
        teq_problem *problem = samples_of(solver, jobs[i].model, jobs[i].size);
        teq_result got[3], want[3];
        solve_on_cpu(solver, problem, LENGTH(want), want);
        true_fill = problem->definition->fill;
        problem->definition->fill = count_fill;
        solve(solver, problem, LENGTH(got), got);
        assert_int_equal(fills_by_host, 0);
        for (size_t k = 0; k < LENGTH(got); k++) {
            assert_relative(got[k].ground_energy, want[k].ground_energy, 1e-14);
            assert_relative(got[k].e1, want[k].e1, 2e-8);
        }
        teq_problem_free(problem), teq_solver_free(solver);
    }
}

// Bimodal couplings on an odd number of spins make plateaus, which only the host can count.
TEST(minima_are_counted_on_the_device_unless_they_tie) {
    const struct {
        Model model;
        int size;
    } jobs[] = {{SK, 10}, {SK_IN_A_FIELD, 8}, {REM, 8}, {WALK, 7}, {BIMODAL, 7}};
    for (size_t i = 0; i < 2 * LENGTH(jobs); i++) {
        teq_solver *solver = test_solver(0.7, TEQ_METROPOLIS);
        const Model model = jobs[i / 2].model;
        teq_problem *problem = samples_of(solver, model, jobs[i / 2].size);
        teq_result got[4], want[4];
        solver->settings.never_resident = i % 2;
        assert_ok(solver, teq_set_properties(solver, 1));
        solve_on_cpu(solver, problem, LENGTH(want), want);
        searches_by_host = 0;
        solve(solver, problem, LENGTH(got), got);
        assert_int_equal(searches_by_host > 0, model == BIMODAL);
        for (size_t k = 0; k < LENGTH(got); k++) {
            assert_int_equal(got[k].minima, want[k].minima);
            assert_relative(got[k].ground_energy, want[k].ground_energy, 1e-12);
        }
        teq_problem_free(problem), teq_solver_free(solver);
    }
}

TEST(each_scheme_and_driver_finds_a_rare_samples_weight) {
    const StageKind stages[] = {STAGE_LEAN, STAGE_RED_BLACK, STAGE_NARROW};
    for (size_t i = 0; i < 2 * LENGTH(stages); i++) {
        teq_solver *solver = test_solver(2, TEQ_METROPOLIS);
        teq_problem *problem = samples_of(solver, RARE, 10);
        teq_result got[3], want[3];
        solve_on_cpu(solver, problem, LENGTH(want), want);
        pin_stage(solver, stages[i / 2]);
        solver->settings.never_resident = i % 2;
        assert_ok(solver,
                  teq_set_max_iterations(solver, 1) || teq_solve(solver, problem, 5, LENGTH(got), got, NULL, NULL));
        for (size_t k = 0; k < LENGTH(got); k++) assert_near(got[k].log_weight, want[k].log_weight, 1e-11);
        teq_problem_free(problem), teq_solver_free(solver);
    }
}

// Which samples straggle depends on the batch, so it must not change a bit.
TEST(stragglers_that_begin_again_end_as_they_would_have) {
    for (int is_walk = 0; is_walk < 2; is_walk++) {
        teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
        teq_problem *problem = samples_of(solver, is_walk ? WALK : SK, 7);
        teq_result got[MOST], want[MOST];
        solver->settings.never_resident = true;
        solve(solver, problem, MOST, want);
        assert_int_equal(put_off_by(solver), 0);
        solver->settings.is_impatient = true;
        solve(solver, problem, MOST, got);
        assert_true(put_off_by(solver) > 0);
        for (size_t k = 0; k < MOST; k++) {
            assert_relative(got[k].e1, want[k].e1, 0);
            assert_int_equal(got[k].iterations, want[k].iterations);
        }
        teq_problem_free(problem), teq_solver_free(solver);
    }
}

TEST(a_block_leaves_a_long_solve_to_the_batch_driver) {
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_problem *problem = samples_of(solver, REM, 8);
    teq_result got[3], want[3];
    solve_on_cpu(solver, problem, LENGTH(want), want);
    pin_stage(solver, STAGE_RED_BLACK);
    solver->settings.is_impatient = true;
    solve(solver, problem, LENGTH(got), got);
    assert_true(put_off_by(solver) >= LENGTH(got));
    for (size_t k = 0; k < LENGTH(got); k++) assert_relative(got[k].e1, want[k].e1, 2e-8);
    teq_problem_free(problem), teq_solver_free(solver);
}

TEST(merged_basins_proofs_and_a_second_level_stay_in_a_block) {
    const struct {
        Model model;
        int size, levels, certify;
        StageKind stage_kind;
    } jobs[] = {{REM, 11, 1, 0, STAGE_RED_BLACK}, {SK, 9, 1, 1, STAGE_LEAN}, {SK, 9, 2, 0, STAGE_RED_BLACK}};
    for (size_t i = 0; i < LENGTH(jobs); i++) {
        teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
        teq_problem *problem = samples_of(solver, jobs[i].model, jobs[i].size);
        teq_result got[2], want[2];
        solve_on_cpu(solver, problem, LENGTH(want), want);
        assert_ok(solver, teq_set_levels(solver, jobs[i].levels) || teq_set_certify(solver, jobs[i].certify));
        solve(solver, problem, LENGTH(got), got);
        const StageWork *work = &solver->engine.work[jobs[i].stage_kind];
        assert_true(work->resident && work->solved == LENGTH(got) && work->put_off == 0);
        for (size_t k = 0; k < LENGTH(got); k++) {
            assert_relative(got[k].e1, want[k].e1, 2e-8);
            if (jobs[i].certify) assert_true(got[k].e1_lower <= want[k].e1 && got[k].e1_lower > 0.99 * want[k].e1);
        }
        teq_problem_free(problem), teq_solver_free(solver);
    }
}

// A wrong factor would only slow the iteration down. But it would change the first step, and the counts of levels.
TEST(dense_fronts_give_the_factor_that_rows_do) {
    for (int side = 23; side <= 47; side += 24) {
        teq_solver *solver = test_solver(side < 30 ? 0.5 : 1, TEQ_METROPOLIS);
        teq_problem *problem = samples_of(solver, WALK, side);
        teq_result want, by_rows, by_fronts, by_counts;
        solve_on_cpu(solver, problem, 1, &want);
        pin_stage(solver, STAGE_NARROW);
        assert_ok(solver, teq_set_max_iterations(solver, 1) || teq_solve(solver, problem, 5, 1, &by_rows, NULL, NULL));
        solver->settings.in_miniature = true;
        assert_ok(solver, teq_solve(solver, problem, 5, 1, &by_fronts, NULL, NULL));
        assert_true(problem->structure->tree_levels.fronts > 0);
        assert_relative(by_fronts.e1, by_rows.e1, 1e-12);
        solver->settings.bisects_at_once = true;
        assert_ok(solver, teq_set_max_iterations(solver, 1000));
        solve(solver, problem, 1, &by_counts);
        assert_relative(by_counts.e1, want.e1, 1e-8);
        teq_problem_free(problem), teq_solver_free(solver);
    }
}

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tables_are_drawn_on_the_device_as_on_the_host),
        cmocka_unit_test(minima_are_counted_on_the_device_unless_they_tie),
        cmocka_unit_test(each_scheme_and_driver_finds_a_rare_samples_weight),
        cmocka_unit_test(stragglers_that_begin_again_end_as_they_would_have),
        cmocka_unit_test(a_block_leaves_a_long_solve_to_the_batch_driver),
        cmocka_unit_test(merged_basins_proofs_and_a_second_level_stay_in_a_block),
        cmocka_unit_test(dense_fronts_give_the_factor_that_rows_do),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
