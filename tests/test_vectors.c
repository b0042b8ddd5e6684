// phi_k / phi_0 against the oracle on every state, however light.
// usage: test_vectors DEVICE [PROBLEMS OF EACH FAMILY] [FIRST SEED] [PATTERN OF FAMILIES]
#include "families.h"

enum { MOST_LEVELS = 3 };

static int problems = 25, first_seed = 1;

// The largest difference from the oracle's mode, over that mode's range.
static double pointwise_error(int states, const double *phi_0, const double *phi, const long double *want) {
    int peak = 0;
    long double lowest = 0, highest = 0, worst = 0;
    for (int x = 0; x < states; x++) {
        peak = fabsl(want[x]) > fabsl(want[peak]) ? x : peak;
        lowest = fminl(lowest, want[x]), highest = fmaxl(highest, want[x]);
    }
    const long double scale = want[peak] * phi_0[peak] / phi[peak];
    for (int x = 0; x < states; x++) {
        const long double error = fabsl(scale * phi[x] / phi_0[x] - want[x]);
        worst = error <= worst || isnan(worst) ? worst : error;
    }
    return (double)(worst / (highest - lowest));
}

// How many of the modes the oracle gives well: those well below the next, and not too far above the first.
static int judged_modes(const Dense *dense, int levels) {
    long double level[MOST_LEVELS + 1];
    oracle_levels(dense, levels + 1, level);
    int count = 0;
    while (count < levels && level[count + 1] > 1.15 * level[count] && level[count] < 1e9 * level[0] &&
           (count == 0 || level[count + 1] < 1e12 * level[0]))
        count++;
    return count;
}

// Returns the worst error, or -1 if the sample is flagged.
static double check_modes(const Trial *t, int levels) {
    const size_t states = (size_t)t->dense.states;
    double *phi = calloc((levels + 1) * states, sizeof *phi), worst = -1;
    long double *want = calloc(levels * states, sizeof *want);
    teq_result result;
    assert_ok(t->solver, teq_set_levels(t->solver, levels) || teq_set_vectors(t->solver, 1));
    assert_ok(t->solver, teq_solve(t->solver, t->problem, 0, 1, &result, NULL, phi));
    if (result.flag == TEQ_FLAG_OK) {
        const int judged = judged_modes(&t->dense, levels);
        oracle_modes(&t->dense, judged, want);
        worst = 0;
        for (int k = 0; k < judged && worst <= 1e-6; k++)
            worst = pointwise_error((int)states, phi, phi + (k + 1) * states, want + k * states);
    }
    free(phi), free(want);
    return worst;
}

static void sweep_from(Family *make, int first, int count) {
    int faults = 0, flagged = 0;
    for (int seed = first; seed < first + count; seed++) {
        Trial t = new_trial(make, seed);
        const int levels = random_below(2) ? 1 : 1 + random_below(MOST_LEVELS);
        const double error = t.dense.states > levels + 1 && t.dense.span <= 600 ? check_modes(&t, levels) : 0;
        const bool is_fault = !(error <= 1e-6) || (error < 0 && levels == 1 && !t.problem->definition->coarse_room);
        if (is_fault)
            printf("seed %d, family %d, %d states, span %.0f, rule %d, %d levels: error %g\n", seed, t.family,
                   t.dense.states, t.dense.span, t.rule, levels, error);
        faults += is_fault;
        flagged += error < 0;
        free_trial(&t);
    }
    printf("%d problems, %d flagged, %d faults\n", count, flagged, faults);
    assert_int_equal(faults, 0);
}

static void sweep(Family *make) { sweep_from(make, first_seed, problems); }

TEST(residuals_that_would_underflow_in_floats) {
    sweep_from(random_spins, 1725, 1);
    sweep_from(random_sk, 2320, 1);
}

TEST(an_even_mode_that_the_basins_lack) { sweep_from(random_sk, 8137, 1); }

TEST(cold_sk_samples) {
    for (int seed = 1; seed <= (tests_the_cpu() ? 4 : 1); seed++) {
        Trial t = {.solver = test_solver(0.1, TEQ_METROPOLIS), .temperature = 0.1};
        seed_random((uint64_t)seed);
        pose_sk(&t, MOST_SPINS, TEQ_GAUSSIAN, 0, 0);
        assert_int_equal(judged_modes(&t.dense, 1), 1);
        assert_near(check_modes(&t, 1), 0, 1e-6);
        free_trial(&t);
    }
}

TEST(sk_samples) { sweep(random_sk); }
TEST(ising_models) { sweep(random_spins); }
TEST(light_traps) { sweep(light_trap); }
TEST(walks) { sweep(random_walk); }
TEST(chains) { sweep(random_network); }
TEST(chains_too_full_to_eliminate) { sweep(full_network); }
TEST(graphs) { sweep(random_moves); }
TEST(stars) { sweep(star); }

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    if (argc > 2) problems = (int)strtol(argv[2], NULL, 10);
    if (argc > 3) first_seed = (int)strtol(argv[3], NULL, 10);
    const struct CMUnitTest tests[] = {cmocka_unit_test(cold_sk_samples),
                                       cmocka_unit_test(residuals_that_would_underflow_in_floats),
                                       cmocka_unit_test(an_even_mode_that_the_basins_lack),
                                       cmocka_unit_test(sk_samples),
                                       cmocka_unit_test(ising_models),
                                       cmocka_unit_test(light_traps),
                                       cmocka_unit_test(walks),
                                       cmocka_unit_test(chains),
                                       cmocka_unit_test(chains_too_full_to_eliminate),
                                       cmocka_unit_test(graphs),
                                       cmocka_unit_test(stars)};
    if (argc > 4) cmocka_set_test_filter(argv[4]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
