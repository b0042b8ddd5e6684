// Fails each allocation in turn, on the host and on the emulated device: there must be an error, and no leak.
// The linker sends teq's own allocations here.
#include <stdatomic.h>

#include "testing.h"

static atomic_long countdown, live;
size_t emulator_live_allocations(void) __attribute__((weak));

bool allocation_may_succeed(void);
bool allocation_may_succeed(void) { return --countdown != 0; }

static void *counted(void *memory) {
    live += memory != NULL;
    return memory;
}

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
void *__real_malloc(size_t), *__real_calloc(size_t, size_t), *__real_realloc(void *, size_t),
    *__real_aligned_alloc(size_t, size_t);
void __real_free(void *);

void *__wrap_malloc(size_t size) { return allocation_may_succeed() ? counted(__real_malloc(size)) : NULL; }
void *__wrap_calloc(size_t count, size_t size) {
    return allocation_may_succeed() ? counted(__real_calloc(count, size)) : NULL;
}
void *__wrap_aligned_alloc(size_t alignment, size_t size) {
    return allocation_may_succeed() ? counted(__real_aligned_alloc(alignment, size)) : NULL;
}
void *__wrap_realloc(void *old, size_t size) {
    return !old ? __wrap_malloc(size) : allocation_may_succeed() ? __real_realloc(old, size) : NULL;
}

void __wrap_free(void *memory) {
    live -= memory != NULL;
    __real_free(memory);
}
// NOLINTEND(bugprone-reserved-identifier)

enum {
    SK,
    ISING,
    WALK,
    CHAIN,
    FULL_CHAIN,
    RAW_COUNTS,
    GRAPH,
    COLD_GRAPH,
    DRIVEN,
    MANY_LEVELS,
    TABLE,
    LINE,
    VOLUME,
    PASSAGE,
    ABSORBED,
    QUENCH,
    SURVIVAL,
    PROBE,
    SCENARIOS
};

static teq_status make_problem(teq_solver *solver, int scenario, teq_problem **problem) {
    static const double ring[] = {0, 1, 0, 1, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0}, rates[] = {1, 2, 3, 4};
    if (scenario == ISING || scenario == PASSAGE || scenario == QUENCH)
        return teq_problem_ising(solver, 4, 1, ring, problem);
    if (scenario == WALK) return teq_problem_walk(solver, 7, 0.5, TEQ_PERIODIC, 1, problem);
    if (scenario == TABLE) return teq_problem_pspin(solver, 5, 3, 1, problem);
    if (scenario == LINE) return teq_problem_walk_in(solver, 1, 9, 0.5, TEQ_PERIODIC, 1, problem);
    if (scenario == VOLUME) return teq_problem_walk_in(solver, 3, 2, 0.5, TEQ_REFLECTING, 1, problem);
    if (scenario == CHAIN)
        return teq_problem_chain(solver, 3, (int64_t[]){0, 1, 3, 4}, (int32_t[]){1, 0, 2, 1}, rates, NULL, NULL,
                                 problem);
    if (scenario == ABSORBED || scenario == SURVIVAL)
        return teq_problem_absorbing_chain(solver, 3, (int64_t[]){0, 1, 3, 3}, (int32_t[]){1, 0, 2}, rates, NULL, NULL,
                                           (uint64_t[]){2}, 1, problem);
    if (scenario == RAW_COUNTS)
        return teq_problem_reversible(solver, 3, (int64_t[]){0, 1, 3, 4}, (int32_t[]){1, 0, 2, 0}, rates, TEQ_COUNTS,
                                      problem);
    if (scenario == DRIVEN)
        return teq_problem_driven(solver, 3, (int64_t[]){0, 1, 3, 4}, (int32_t[]){1, 0, 2, 0}, rates, problem);
    if (scenario == GRAPH || scenario == COLD_GRAPH)
        return teq_problem_graph(solver, 4, 3, (int32_t[]){0, 1, 1, 2, 2, 3}, rates, 1,
                                 (double[]){0, scenario == GRAPH ? 1 : 30, 2, 1}, problem);
    if (scenario == MANY_LEVELS) return teq_problem_ising(solver, 4, 1, ring, problem);
    if (scenario == FULL_CHAIN) { // on a hierarchy
        const teq_status status = teq_problem_network(solver, 4, (double[4]){0}, 3, (int32_t[]){0, 1, 1, 2, 2, 3},
                                                      (double[]){0, -20, -30}, problem);
        if (!status) (*problem)->definition->coarse_room = 2;
        return status;
    }
    return teq_problem_sk(solver, 11, TEQ_GAUSSIAN, 0, 0, 1, problem);
}

// The quench is so cold that its start is advanced.
static teq_status ask_for_curve(teq_solver *solver, teq_problem *problem, int scenario) {
    teq_set_times(solver, (double[]){1}, 1, TEQ_CONTINUOUS), teq_set_terms(solver, 1),
        teq_set_temperature(solver, 0.15);
    if (scenario == SURVIVAL) return teq_problem_set_start(solver, problem, (uint64_t[]){0}, 1);
    const teq_status status = teq_problem_set_observable(solver, problem, TEQ_VALUES, (double[16]){1, 2, 3}, 1);
    return status ? status : teq_problem_set_start(solver, problem, NULL, 0);
}

// `made_do` tells whether a GPU went on with smaller batches, or a fall-back flagged its sample.
static teq_status run_scenario(int scenario, bool *made_do) {
    teq_solver *solver = teq_solver_new();
    if (!solver) return TEQ_NO_MEMORY;
    teq_problem *problem = NULL;
    teq_result results[2] = {0};
    double sample[11 * 11], seconds, bytes;
    teq_set_threads(solver, 2), teq_set_device(solver, test_device);
    solver->settings.takes_basins = scenario == GRAPH || scenario == COLD_GRAPH; // the second falls back
    teq_set_vectors(solver, scenario != SK && scenario != MANY_LEVELS && !solver->settings.takes_basins);
    teq_set_levels(solver, scenario == MANY_LEVELS ? 9 : 1);
    teq_set_properties(solver, scenario == ISING || scenario == WALK);
    teq_status status = make_problem(solver, scenario, &problem);
    if (!status && scenario == PASSAGE)
        status = teq_problem_set_passage(solver, problem, (uint64_t[]){TEQ_GROUND}, 1, (uint64_t[]){TEQ_MIRROR}, 1);
    if (!status && scenario == DRIVEN)
        status = teq_problem_set_passage(solver, problem, (uint64_t[]){0}, 1, (uint64_t[]){2}, 1);
    if (!status && (scenario == QUENCH || scenario == SURVIVAL)) status = ask_for_curve(solver, problem, scenario);
    if (!status) status = teq_problem_sample(solver, problem, 0, sample);
    if (!status && scenario == PROBE) status = teq_measure(solver, TEQ_PROBE_STORED, 7, 0, &seconds, &bytes);
    if (!status && scenario != PROBE)
        status = teq_solve(solver, problem, 0, scenario == SK ? 2 : 1, results, NULL, NULL);
    if (status) assert_non_null(strstr(teq_error(solver), "memory"));
    *made_do = !status && (strstr(solver->engine.notes.text, "smaller") || results->flag == TEQ_FLAG_MEMORY);
    teq_problem_free(problem), teq_solver_free(solver);
    return status;
}

TEST(each_failed_allocation_gives_an_error_and_no_leak) {
    for (int scenario = 0; scenario < SCENARIOS; scenario++)
        for (long failing = 1;; failing++) {
            const long before = live;
            countdown = failing;
            bool made_do = false;
            const teq_status status = run_scenario(scenario, &made_do);
            const bool reached = countdown <= 0;
            countdown = 0;
            assert_int_equal(live, before);
            assert_true(!emulator_live_allocations || emulator_live_allocations() == 0);
            assert_int_equal(status != TEQ_OK, reached && !made_do);
            if (reached) continue;
            assert_true(failing > 10);
            break;
        }
}

// It makes thousands, in like rounds. So all of the first are failed, and then fewer and fewer.
TEST(an_estimate_that_finds_no_memory_is_flagged_and_leaks_nothing) {
    if (!tests_the_cpu()) skip();
    teq_result unhindered = {0};
    for (long failing = 0;; failing += 1 + failing / 100) {
        const long before = live;
        teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
        teq_problem *problem;
        teq_result result = {0};
        assert_ok(solver, teq_set_estimate(solver, 1) || teq_set_tolerance(solver, 0.5) || teq_set_threads(solver, 1));
        assert_ok(solver, teq_problem_sk(solver, 3, TEQ_GAUSSIAN, 0, 0, 1, &problem));
        countdown = failing;
        const teq_status status = teq_solve(solver, problem, 0, 1, &result, NULL, NULL);
        const bool reached = countdown <= 0;
        countdown = 0;
        teq_problem_free(problem), teq_solver_free(solver);
        assert_int_equal(live, before);
        if (failing == 0) unhindered = result;
        const bool is_unharmed = result.flag == TEQ_FLAG_ESTIMATE && result.e1 == unhindered.e1;
        assert_true(is_unharmed ||
                    (failing > 0 && reached && (status == TEQ_NO_MEMORY || result.flag == TEQ_FLAG_MEMORY)));
        if (!reached) break;
    }
}

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_failed_allocation_gives_an_error_and_no_leak),
                                       cmocka_unit_test(an_estimate_that_finds_no_memory_is_flagged_and_leaks_nothing)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
