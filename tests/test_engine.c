// What a solver keeps between calls must never show in a result, and must work in a forked child.
#include <dlfcn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "testing.h"

enum { COUNT = 24, PATIENCE_SECONDS = 30 };

static teq_problem *problem_of(teq_solver *solver, int kind) {
    teq_problem *problem;
    if (kind % 2)
        assert_ok(solver, teq_problem_walk(solver, 4 + kind, 0.5, TEQ_REFLECTING, 1, &problem));
    else
        assert_ok(solver, teq_problem_sk(solver, 5 + kind / 2, TEQ_GAUSSIAN, 0, 0, 1, &problem));
    return problem;
}

// Each problem is freed before the next is made, and so is likely to get its address.
TEST(a_used_solver_gives_the_bytes_of_a_new_one) {
    teq_solver *used = test_solver(1, TEQ_METROPOLIS);
    seed_random(1);
    for (int trial = 0; trial < 30; trial++) {
        const double temperature = 0.3 + random_uniform();
        const int levels = 1 + random_below(2), threads = 1 + random_below(2);
        const size_t count = random_below(3) ? 1 : 9;
        teq_solver *solvers[] = {used, test_solver(1, TEQ_METROPOLIS)};
        teq_problem *problem = problem_of(used, random_below(6));
        teq_result results[2][COUNT];
        for (int i = 0; i < 2; i++) {
            teq_solver *s = solvers[i];
            assert_ok(s,
                      teq_set_temperature(s, temperature) || teq_set_levels(s, levels) || teq_set_threads(s, threads));
            assert_ok(s, teq_solve(s, problem, trial, count, results[i], NULL, NULL));
        }
        assert_int_equal(results[0][0].flag, TEQ_FLAG_OK);
        assert_memory_equal(results[0], results[1], count * sizeof(teq_result));
        teq_problem_free(problem), teq_solver_free(solvers[1]);
    }
    teq_solver_free(used);
}

TEST(a_second_call_finds_the_first_ones_memory) {
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_problem *problem = problem_of(solver, 0);
    teq_result result;
    assert_ok(solver, teq_solve(solver, problem, 0, 1, &result, NULL, NULL));
    assert_true(solver->engine.worker_count == 1 && solver->engine.workers[0].workspace.arena);
    teq_problem_free(problem), teq_solver_free(solver);
}

static void check_sharing(int spins, uint64_t count, uint64_t memory, int workers, int threads_each) {
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_problem *problem;
    Plan plan;
    assert_ok(solver, teq_problem_sk(solver, spins, TEQ_GAUSSIAN, 0, 0, 1, &problem) || teq_set_threads(solver, 16));
    const Resources resources = {.host = memory};
    const Workload workload = {&LADDER_METHOD, problem, &solver->settings, count};
    assert_ok(solver, plan_batches(&plan, &workload, &solver->devices, &resources, &solver->error));
    assert_int_equal(plan.workers, workers);
    assert_int_equal(plan.threads_each, threads_each);
    assert_true(plan.peak <= memory && plan.peak < (size_t)12 * workers << (spins - 1));
    teq_problem_free(problem), teq_solver_free(solver);
}

TEST(each_thread_has_a_sample_of_its_own_where_there_are_enough_and_they_fit) {
    if (!tests_the_cpu()) skip();
    const uint64_t gib = 1 << 30;
    check_sharing(24, 100, 64 * gib, 16, 1);
    check_sharing(24, 4, 64 * gib, 4, 4);
    check_sharing(28, 100, 64 * gib, 16, 1);
    check_sharing(30, 100, 8 * gib, 1, 16);
    check_sharing(34, 1, 110 * gib, 1, 16);
}

// The emulator has its own driver in the program.
TEST(a_solve_leaves_the_callers_cuda_context_as_it_was) {
    if (tests_the_cpu()) skip();
    void *driver = dlsym(RTLD_DEFAULT, "cuCtxGetCurrent") ? RTLD_DEFAULT : dlopen("libcuda.so.1", RTLD_NOW);
    int (*get_context)(void **) = dlsym(driver, "cuCtxGetCurrent"),
                            (*set_context)(void *) = dlsym(driver, "cuCtxSetCurrent");
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_problem *problem = problem_of(solver, 0);
    teq_result result;
    void *contexts[2] = {NULL, NULL}, *after;
    assert_ok(solver, teq_solve(solver, problem, 0, 1, &result, NULL, NULL));
    Backend *backend = solver->engine.workers[0].workspace.backend;
    backend->enter(backend), get_context(&contexts[1]), backend->leave(backend);
    assert_non_null(contexts[1]);
    for (int i = 1; i >= 0; i--) {
        set_context(contexts[i]);
        assert_ok(solver, teq_solve(solver, problem, 0, 1, &result, NULL, NULL));
        assert_true(get_context(&after) == 0 && after == contexts[i]);
    }
    teq_problem_free(problem), teq_solver_free(solver);
}

static bool solves_to(teq_solver *solver, teq_problem *problem, const teq_result *want) {
    teq_result results[COUNT];
    bool right = teq_solve(solver, problem, 0, COUNT, results, NULL, NULL) == TEQ_OK;
    for (int i = 0; i < COUNT; i++) right = right && fabs(results[i].e1 / want[i].e1 - 1) < 2e-8;
    return right;
}

// A child may not assert, as cmocka would go on to the next test in it. Returns the step that failed, or 0.
static int run_child(teq_solver *named, teq_solver *automatic, teq_problem *problem, const teq_result *want) {
    alarm(PATIENCE_SECONDS);
    if (tests_the_cpu() ? !solves_to(named, problem, want)
                        : solves_to(named, problem, want) || !strstr(teq_error(named), "forked"))
        return 1;
    if (!solves_to(automatic, problem, want)) return 2;
    teq_solver *own = teq_solver_new();
    double seconds, bytes;
    if (teq_set_threads(own, 2) || !solves_to(own, problem, want)) return 3;
    if (teq_measure(own, TEQ_PROBE_STORED, 8, 0, &seconds, &bytes)) return 4;
    teq_solver_free(own), teq_solver_free(named), teq_solver_free(automatic);
    return 0;
}

TEST(a_child_forked_after_a_threaded_solve_solves) {
    teq_solver *named = test_solver(1, TEQ_METROPOLIS), *automatic = teq_solver_new();
    teq_problem *problem = problem_of(named, 2);
    teq_result want[COUNT];
    assert_ok(named, teq_set_threads(named, 2) || teq_solve(named, problem, 0, COUNT, want, NULL, NULL));
    assert_ok(automatic, teq_expect(automatic, problem, UINT32_MAX)); // so that it takes a GPU, if there is one
    assert_true(teq_set_threads(automatic, 2) == TEQ_OK && solves_to(automatic, problem, want));
    const pid_t child = fork();
    if (child == 0) _exit(run_child(named, automatic, problem, want));
    int status = -1;
    assert_true(child > 0 && waitpid(child, &status, 0) == child);
    assert_int_equal(status, 0);
    assert_true(solves_to(named, problem, want));
    teq_problem_free(problem), teq_solver_free(named), teq_solver_free(automatic);
}

static bool plans_on_gpu(teq_solver *solver, teq_problem *problem, uint64_t count) {
    uint64_t on_gpu;
    assert_ok(solver, teq_plan(solver, problem, count, TEQ_PLAN_ON_GPU, &on_gpu));
    return on_gpu;
}

TEST(auto_chooses_by_the_work_that_it_is_told_to_expect) {
    enum { FEW = 10, MANY = 100000000, SHARE = MANY / 100000 };
    if (tests_the_cpu()) skip();
    teq_solver *solver = teq_solver_new();
    teq_problem *problem;
    assert_ok(solver, teq_problem_walk(solver, 10, 0.5, TEQ_REFLECTING, 1, &problem));
    assert_true(!plans_on_gpu(solver, problem, FEW) && plans_on_gpu(solver, problem, MANY));
    assert_ok(solver, teq_expect(solver, problem, SHARE));
    assert_false(plans_on_gpu(solver, problem, MANY));
    for (int call = 0; call < 1000; call++) assert_ok(solver, teq_expect(solver, problem, SHARE));
    assert_true(plans_on_gpu(solver, problem, FEW));
    assert_ok(solver, teq_expect(solver, NULL, 0));
    assert_true(!plans_on_gpu(solver, problem, FEW) && plans_on_gpu(solver, problem, MANY));
    teq_problem_free(problem), teq_solver_free(solver);
}

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_used_solver_gives_the_bytes_of_a_new_one),
        cmocka_unit_test(each_thread_has_a_sample_of_its_own_where_there_are_enough_and_they_fit),
        cmocka_unit_test(a_second_call_finds_the_first_ones_memory),
        cmocka_unit_test(a_solve_leaves_the_callers_cuda_context_as_it_was),
        cmocka_unit_test(auto_chooses_by_the_work_that_it_is_told_to_expect),
        cmocka_unit_test(a_child_forked_after_a_threaded_solve_solves)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
