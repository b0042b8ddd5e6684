// The self-affine potential's covariance.
#include "testing.h"

TEST(increments_have_the_variance_of_their_distance) {
    enum { SIDE = 9, PAIRS = 4 };
    const int samples = getenv("TEQ_TEST_SMALL") ? 2000 : 40000;
    const int pair[PAIRS][2] = {{40, 41}, {0, SIDE - 1}, {0, SIDE * (SIDE - 1)}, {0, SIDE * SIDE - 1}};
    const double distance[PAIRS] = {1, SIDE - 1, SIDE - 1, M_SQRT2 * (SIDE - 1)}, hurst[] = {0.2, 0.5, 0.9};
    teq_solver *solver = teq_solver_new();
    for (size_t h = 0; h < LENGTH(hurst); h++) {
        teq_problem *problem;
        double u[SIDE * SIDE], sum[PAIRS] = {0};
        assert_ok(solver, teq_problem_walk(solver, SIDE, hurst[h], TEQ_REFLECTING, 1, &problem));
        for (int sample = 0; sample < samples; sample++) {
            assert_ok(solver, teq_problem_sample(solver, problem, sample, u));
            for (int i = 0; i < PAIRS; i++) sum[i] += pow(u[pair[i][0]] - u[pair[i][1]], 2);
        }
        for (int i = 0; i < PAIRS; i++)
            assert_relative(sum[i] / samples, pow(distance[i], 2 * hurst[h]), 3.5 * sqrt(2.0 / samples));
        teq_problem_free(problem);
    }
    teq_solver_free(solver);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(increments_have_the_variance_of_their_distance)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
