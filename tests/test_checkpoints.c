// A solve that goes on from any of its checkpoints ends with the bytes of an unbroken one, and repeats no work.
#include <fcntl.h>
#include <unistd.h>

#include "testing.h"

enum { MOST_VALUES = 3 << 12, RESUMED = 4 };

static char folder[] = "/tmp/teq-checkpoints-XXXXXX";
static const char *const SAVED = "sample-0.checkpoint";
static int saves, warnings, notices;
static bool keeps_copies;

static const char *copy_name(int save) {
    static char name[32];
    snprintf(name, sizeof name, "copy-%d", save);
    return name;
}

// Stands in for the C library's, and so sees each checkpoint as it becomes whole.
int rename(const char *old, const char *new) {
    if (keeps_copies) assert_int_equal(link(old, copy_name(saves)), 0);
    saves++;
    return renameat(AT_FDCWD, old, AT_FDCWD, new);
}

static void count_notice(void *user, int is_warning, const char *text) {
    (void)user;
    assert_non_null(strstr(text, SAVED));
    ++*(is_warning ? &warnings : &notices);
}

typedef struct {
    teq_result result;
    double levels[2], vectors[MOST_VALUES];
} Solution;

// Returns how often it saved.
static int solve(teq_solver *solver, teq_problem *problem, Solution *solution) {
    const Settings *settings = &solver->settings;
    memset(solution, 0, sizeof *solution);
    saves = warnings = notices = 0;
    assert_ok(solver, teq_solve(solver, problem, 0, 1, &solution->result, solution->levels,
                                settings->vectors ? solution->vectors : NULL));
    assert_int_equal(solution->result.flag, TEQ_FLAG_OK);
    assert_int_not_equal(access(SAVED, F_OK), 0);
    return saves;
}

static int solve_and_keep_copies(teq_solver *solver, teq_problem *problem, Solution *solution) {
    solver->settings.never_resident = true;
    assert_ok(solver, teq_set_checkpoints(solver, "sample-", 1e-9, count_notice, NULL));
    keeps_copies = true;
    const int copies = solve(solver, problem, solution);
    keeps_copies = false;
    return copies;
}

static void clean_up(teq_solver *solver, teq_problem *problem, int copies) {
    for (int save = 0; save < copies; save++) unlink(copy_name(save));
    teq_problem_free(problem), teq_solver_free(solver);
}

static void check_resuming(teq_solver *solver, teq_problem *problem) {
    static Solution whole, resumed;
    const int copies = solve_and_keep_copies(solver, problem, &whole);
    assert_true(copies > RESUMED);
    for (int i = 1; i <= RESUMED; i++) {
        const int save = (copies - 1) * i / RESUMED;
        engine_close(&solver->engine); // so that its memory no longer holds the answer
        assert_int_equal(link(copy_name(save), SAVED), 0);
        assert_int_equal(solve(solver, problem, &resumed), copies - 1 - save);
        assert_true(notices == 1 && warnings == 0);
        assert_memory_equal(&resumed, &whole, sizeof whole);
    }
    clean_up(solver, problem, copies);
}

static teq_problem *sk(teq_solver *solver, int spins, uint64_t seed) {
    teq_problem *problem;
    assert_ok(solver, teq_problem_sk(solver, spins, TEQ_GAUSSIAN, 0, 0, seed, &problem));
    return problem;
}

TEST(spins_with_levels_and_vectors) {
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_set_levels(solver, 2), teq_set_vectors(solver, 1);
    check_resuming(solver, sk(solver, 8, 1));
}

TEST(a_sample_that_has_climbed_goes_on_at_its_stage) {
    teq_solver *solver = test_solver(0.015, TEQ_METROPOLIS);
    teq_problem *problem = sk(solver, 8, 1);
    teq_result result;
    assert_ok(solver, teq_solve(solver, problem, 0, 1, &result, NULL, NULL));
    assert_true(answering_stage(solver) > STAGE_LEAN);
    check_resuming(solver, problem);
}

TEST(a_proof) {
    teq_solver *solver = test_solver(0.4, TEQ_METROPOLIS);
    teq_set_certify(solver, 1);
    check_resuming(solver, sk(solver, 6, 2));
}

TEST(a_walk) {
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_problem *problem;
    assert_ok(solver, teq_problem_walk(solver, 9, 0.5, TEQ_REFLECTING, 1, &problem));
    check_resuming(solver, problem);
}

TEST(a_chain) {
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *problem;
    assert_ok(solver,
              teq_problem_network(solver, 5, (double[]){0, -1, 2, 0, 1}, 5, (int32_t[]){0, 1, 1, 2, 2, 3, 3, 4, 4, 0},
                                  (double[]){-2, -9, -3, -7, -1}, &problem));
    check_resuming(solver, problem);
}

TEST(a_graph_on_its_basins) {
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *problem;
    solver->settings.takes_basins = true;
    assert_ok(solver, teq_problem_graph(solver, 5, 5, (int32_t[]){0, 1, 1, 2, 2, 3, 3, 4, 4, 0},
                                        (double[]){1, 2, 3, 4, 5}, 1, (double[]){0, 3, 1, 4, 2}, &problem));
    check_resuming(solver, problem);
}

static void plant_damaged(int save, long place, long cut) {
    static char bytes[1 << 20];
    FILE *from = fopen(copy_name(save), "rb"), *to = fopen(SAVED, "wb");
    const long size = (long)fread(bytes, 1, sizeof bytes, from);
    assert_true(feof(from));
    if (!cut) bytes[(size + place) % size] ^= 1;
    fwrite(bytes, 1, (size_t)(size - cut), to);
    fclose(from), fclose(to);
}

TEST(a_torn_or_foreign_one_is_ignored_with_a_warning) {
    static Solution whole, again;
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_problem *problem = sk(solver, 8, 1), *other = sk(solver, 8, 2);
    const int copies = solve_and_keep_copies(solver, problem, &whole);
    const long damage[][2] = {{0, 0}, {24, 0}, {39, 0}, {57, 0}, {2000, 0}, {-1, 0}, {0, 1}, {0, 3000}};
    for (size_t i = 0; i < LENGTH(damage); i++) {
        plant_damaged(copies / 2, damage[i][0], damage[i][1]);
        assert_int_equal(solve(solver, problem, &again), copies);
        assert_true(notices == 0 && warnings == 1);
        assert_memory_equal(&again, &whole, sizeof whole);
    }
    for (int change = 0; change < 2; change++) {
        if (change) teq_set_temperature(solver, 0.5 + 1e-12);
        assert_int_equal(link(copy_name(copies / 2), SAVED), 0);
        solve(solver, change ? problem : other, &again);
        assert_true(notices == 0 && warnings == 1);
    }
    teq_problem_free(other);
    clean_up(solver, problem, copies);
}

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    if (!mkdtemp(folder) || chdir(folder)) return 1;
    const struct CMUnitTest tests[] = {cmocka_unit_test(spins_with_levels_and_vectors),
                                       cmocka_unit_test(a_sample_that_has_climbed_goes_on_at_its_stage),
                                       cmocka_unit_test(a_proof),
                                       cmocka_unit_test(a_walk),
                                       cmocka_unit_test(a_chain),
                                       cmocka_unit_test(a_graph_on_its_basins),
                                       cmocka_unit_test(a_torn_or_foreign_one_is_ignored_with_a_warning)};
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    return rmdir(folder) || failures;
}
