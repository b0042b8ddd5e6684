// Helpers for the C tests.
#include "testing.h"

enum { SKIPPED = 77 };

const char *test_device = "cpu";
static uint64_t generator;

void fail_with(const char *message, const char *file, int line) {
    print_error("%s\n", message);
    _fail(file, line);
    abort();
}

bool tests_the_cpu(void) { return strncmp(test_device, "cpu", 3) == 0; }

void choose_test_device(int argc, char **argv) {
    if (argc > 1) test_device = argv[1];
    teq_solver *solver = teq_solver_new();
    const teq_status status = teq_set_device(solver, test_device);
    const bool repeats_plain_cpu =
        !status && strncmp(test_device, "cpu:", 4) == 0 && solver->devices.isa == cpu_best_isa();
    if (status) printf("%s: %s\n", test_device, teq_error(solver));
    teq_solver_free(solver);
    if (repeats_plain_cpu) exit(SKIPPED);
    if (status) exit(status == TEQ_DEVICE ? SKIPPED : 1);
}

teq_solver *test_solver(double temperature, teq_rule rule) {
    teq_solver *solver = teq_solver_new();
    assert_ok(solver, teq_set_device(solver, test_device));
    assert_ok(solver, teq_set_temperature(solver, temperature));
    assert_ok(solver, teq_set_rule(solver, rule));
    return solver;
}

double solve_one(teq_solver *solver, teq_problem *problem) {
    teq_result result;
    assert_ok(solver, teq_solve(solver, problem, 0, 1, &result, NULL, NULL));
    assert_string_equal(teq_flag_name((teq_flag)result.flag), "ok");
    teq_problem_free(problem);
    return result.e1;
}

void pin_stage(teq_solver *solver, StageKind stage_kind) { solver->settings.skipped_stages = ~(1U << stage_kind); }

StageKind answering_stage(const teq_solver *solver) {
    StageKind stage_kind = 0;
    while (stage_kind < STAGE_KINDS && solver->engine.work[stage_kind].solved == 0) stage_kind++;
    return stage_kind;
}

void seed_random(uint64_t seed) { generator = seed * UINT64_C(0xD1342543DE82EF95); }

double random_uniform(void) { // SplitMix64
    uint64_t z = generator += UINT64_C(0x9E3779B97F4A7C15);
    z = (z ^ z >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ z >> 27) * UINT64_C(0x94D049BB133111EB);
    return ((double)((z ^ z >> 31) >> 12) + 0.5) * 0x1p-52;
}

double log_uniform(double low, double high) { return low * pow(high / low, random_uniform()); }

double random_normal(void) {
    const double radius = sqrt(-2 * log(random_uniform()));
    return radius * cos(2 * M_PI * random_uniform());
}

int random_below(int limit) { return (int)(random_uniform() * limit); }
