// Passages and absorbing states, on small random problems of every space, against the oracle.
// usage: test_kinetics DEVICE [PROBLEMS OF EACH FAMILY] [FIRST SEED] [PATTERN OF TESTS]
#include "families.h"

enum { MOST_STATES = 1 << 10, MOST_LEVELS = 3 };

static int problems = 20, first_seed = 1;

typedef struct {
    uint64_t state[MOST_STATES];
    size_t count;
    bool has[MOST_STATES];
} Set;

// The heaviest state of a random one's valley, or of all.
static int heavy_state(const Dense *d) {
    const bool may_leap = random_below(2);
    int x = random_below(d->states);
    for (int y = 0; y < d->states; y++)
        if ((may_leap || d->conductance[x * d->states + y] > 0) && d->weight[y] > d->weight[x]) x = y, y = -1;
    return x;
}

// One state, a few, or up to `most`; heavy or any; and none of `others`.
static Set random_set(const Dense *d, int most, const Set *others) {
    Set set = {0};
    const int kind = random_below(4), wanted = 1 + (kind < 2 ? 0 : random_below(kind == 2 && most > 3 ? 3 : most));
    for (bool is_heavy = random_below(2); set.count < (size_t)wanted; is_heavy = random_below(4) == 0) {
        const int x = is_heavy ? heavy_state(d) : random_below(d->states);
        if (set.has[x] || (others && others->has[x])) continue;
        set.has[x] = true;
        set.state[set.count++] = (uint64_t)x;
    }
    return set;
}

static bool is_within(double got, long double want, double error) { return fabsl(got / want - 1) <= error; }

typedef struct {
    const char *fault; // NULL if there is none
    teq_result result;
} Verdicts;

// Merged basins may hide any barrier, and a forced hierarchy has no elimination to fall back on.
static bool is_promised(const Trial *t) { return t->dense.span <= 600 && !t->problem->definition->coarse_room; }

static Verdicts try_passage(Trial *t) {
    const Set target = random_set(&t->dense, t->dense.states / 2, NULL);
    const Set start = random_set(&t->dense, t->dense.states / 2, &target);
    assert_ok(t->solver,
              teq_problem_set_passage(t->solver, t->problem, start.state, start.count, target.state, target.count));
    const bool has_committor = random_below(3) == 0;
    assert_ok(t->solver, teq_set_vectors(t->solver, has_committor ? TEQ_MODES_AND_COMMITTOR : TEQ_NO_VECTORS));
    Verdicts v = {0};
    double vectors[3 * MOST_STATES];
    const double *committor = vectors + (size_t)2 * t->dense.states;
    assert_ok(t->solver, teq_solve(t->solver, t->problem, 0, 1, &v.result, NULL, has_committor ? vectors : NULL));
    const teq_result got = v.result;
    long double mfpt, flux, wanted[MOST_STATES];
    oracle_passage(&t->dense, start.has, target.has, &mfpt, &flux, wanted);
    const bool is_ok = v.result.flag == TEQ_FLAG_OK, is_missing = isnan(got.mfpt) || isnan(got.flux);
    const double error = is_ok ? v.result.rel_error : 1e-8;
    if (is_missing && is_promised(t) && flux > 1e-260L) v.fault = "it is flagged within the stated range";
    if (is_ok && (is_missing || !(error <= 1e-8))) v.fault = "it is ok, with no answer to the tolerance";
    if (!isnan(got.mfpt) && !is_within(got.mfpt, mfpt, error)) v.fault = "its time is WRONG";
    if (!isnan(got.flux) && !is_within(got.flux, flux, error)) v.fault = "its flux is WRONG";
    for (int x = 0; has_committor && !isnan(got.flux) && x < t->dense.states; x++)
        if (!(fabsl(committor[x] - wanted[x]) <= error)) v.fault = "its committor is WRONG";
    if (v.fault) printf("time %.12g for %.12Lg, flux %.12g for %.12Lg; ", got.mfpt, mfpt, got.flux, flux);
    if (!is_missing) v.result.flag = TEQ_FLAG_OK; // the levels have tests of their own
    return v;
}

static Verdicts try_decay(Trial *t) {
    const Set absorbing = random_set(&t->dense, t->dense.states / 2, NULL);
    const int free_states = t->dense.states - (int)absorbing.count;
    const int levels = random_below(3) ? 1 : 1 + random_below(free_states < MOST_LEVELS ? free_states : MOST_LEVELS);
    const bool certify = random_below(4) == 0;
    assert_ok(t->solver, teq_problem_set_absorbing(t->solver, t->problem, absorbing.state, absorbing.count));
    assert_ok(t->solver, teq_set_levels(t->solver, levels) || teq_set_certify(t->solver, certify));
    Verdicts v = {0};
    double level[MOST_LEVELS];
    long double want[MOST_LEVELS];
    assert_ok(t->solver, teq_solve(t->solver, t->problem, 0, 1, &v.result, level, NULL));
    oracle_decay(&t->dense, absorbing.has, levels, want);
    const bool is_ok = v.result.flag == TEQ_FLAG_OK;
    const bool is_plain = levels == 1 && v.result.flag != TEQ_FLAG_UNPROVEN && want[0] > 1e-130L;
    if (!is_ok && is_promised(t) && is_plain) v.fault = "it is flagged within the stated range";
    if (level[0] < want[0] * (1 - 1e-8)) v.fault = "its bound is below the level";
    if (certify && !(v.result.e1_lower <= want[0] * (1 + 1e-14) && want[0] * (1 - 1e-14) <= v.result.e1_upper))
        v.fault = "its bounds are WRONG";
    for (int k = 0; is_ok && k < levels; k++) {
        const double blur = 1e-13 * (double)fabsl(want[k] / want[0]); // of the oracle
        if (!(blur >= 1e-3) && !is_within(level[k], want[k], v.result.rel_error + blur)) v.fault = "a level is WRONG";
    }
    if (v.fault) printf("%d levels%s, E1 %.12g for %.12Lg; ", levels, certify ? ", certified" : "", level[0], want[0]);
    return v;
}

// Returns the share that was flagged.
static double sweep(Verdicts (*try)(Trial *), Family *const *families, size_t family_count) {
    int faults = 0, flagged = 0;
    for (size_t family = 0; family < family_count; family++) {
        double iterations = 0;
        int here = flagged;
        for (int seed = first_seed; seed < first_seed + problems; seed++) {
            Trial t = new_trial(families[family], seed);
            assert_true(t.dense.states <= MOST_STATES);
            const Verdicts v = try(&t);
            if (v.fault)
                printf("family %zu, seed %d, %d states, span %.0f, rule %d: %s after %d iterations: %s\n", family, seed,
                       t.dense.states, t.dense.span, t.rule, teq_flag_name((teq_flag)v.result.flag),
                       v.result.iterations, v.fault);
            faults += v.fault != NULL;
            flagged += v.result.flag != TEQ_FLAG_OK && t.dense.span <= 600;
            iterations += v.result.iterations;
            free_trial(&t);
        }
        printf("family %zu: %d flagged, %.0f iterations each\n", family, flagged - here, iterations / problems);
    }
    assert_int_equal(faults, 0);
    return (double)flagged / problems / (double)family_count;
}

static Family *const SPINS[] = {random_sk, random_spins, random_rem, random_table, light_trap, symmetric_spins};
static Family *const ELIMINATED[] = {random_walk, random_volume, random_network, symmetric_walk, star, random_moves};
static Family *const CRAMPED[] = {full_network, crowded_basins};

TEST(passages_of_spins) { sweep(try_passage, SPINS, LENGTH(SPINS)); }
TEST(passages_of_walks_and_chains) { sweep(try_passage, ELIMINATED, LENGTH(ELIMINATED)); }
TEST(passages_on_few_nodes) { assert_true(sweep(try_passage, CRAMPED, LENGTH(CRAMPED)) <= 0.2 + 1.0 / problems); }
TEST(decay_of_spins) { sweep(try_decay, SPINS, LENGTH(SPINS)); }
TEST(decay_of_walks_and_chains) { sweep(try_decay, ELIMINATED, LENGTH(ELIMINATED)); }
TEST(decay_on_few_nodes) { assert_true(sweep(try_decay, CRAMPED, LENGTH(CRAMPED)) <= 0.2 + 1.0 / problems); }

// Last bits that differ in a deep valley hide its load, so that a wrong time seems settled.
TEST(rounding_that_hides_an_error_is_seen) {
    Trial t = new_trial(full_network, 1252);
    assert_null(try_passage(&t).fault);
    free_trial(&t);
}

// A fall-back to more steps would hide a broken CG, or an elimination that only approximates the pinned states.
TEST(the_work_is_bounded) {
    teq_solver *solver = test_solver(0.5, TEQ_METROPOLIS);
    teq_problem *problem[2];
    assert_ok(solver, teq_problem_sk(solver, 8, TEQ_GAUSSIAN, 0, 0, 1, &problem[0]));
    assert_ok(solver, teq_problem_walk(solver, 12, 0.5, TEQ_REFLECTING, 1, &problem[1]));
    for (int i = 0; i < 2; i++) {
        teq_result plain, result;
        assert_ok(solver, teq_solve(solver, problem[i], 0, 1, &plain, NULL, NULL));
        assert_ok(solver,
                  teq_problem_set_passage(solver, problem[i], (uint64_t[]){3, 40}, 2, (uint64_t[]){77, 100}, 2));
        assert_ok(solver, teq_solve(solver, problem[i], 0, 1, &result, NULL, NULL));
        assert_true(result.flag == TEQ_FLAG_OK && result.e1 == plain.e1);
        assert_in_range(result.iterations - plain.iterations, 2, i == 0 ? 140 : 2);
        teq_problem_free(problem[i]);
    }
    teq_solver_free(solver);
}

TEST(wrong_calls_leave_the_problem_as_it_was) {
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *line;
    teq_result result;
    const uint64_t first = 0, last = 3, beyond = 4, ground = TEQ_GROUND;
    assert_ok(solver, teq_problem_potential(solver, 1, 4, TEQ_REFLECTING, 1, (double[4]){0}, &line));
    assert_ok(solver, teq_set_vectors(solver, TEQ_MODES_AND_COMMITTOR));
    assert_int_equal(teq_solve(solver, line, 0, 1, &result, NULL, (double[12]){0}), TEQ_INVALID);
    assert_ok(solver, teq_problem_set_passage(solver, line, &first, 1, &last, 1));
    const uint64_t *const targets[] = {&first, &beyond, &ground, NULL};
    for (size_t i = 0; i < LENGTH(targets); i++)
        assert_int_equal(teq_problem_set_passage(solver, line, &first, 1, targets[i], 1), TEQ_INVALID);
    assert_int_equal(teq_problem_set_absorbing(solver, line, &last, 1), TEQ_INVALID);
    double modes[9] = {[8] = -1}; // with TEQ_MODES there is no room for a committor
    assert_ok(solver, teq_set_vectors(solver, TEQ_MODES) || teq_solve(solver, line, 0, 1, &result, NULL, modes));
    assert_true(modes[0] > 0 && modes[8] == -1);
    assert_relative(result.mfpt, 6, 1e-12);
    assert_relative(result.flux, 1.0 / 12, 1e-12);
    teq_problem_free(line), teq_solver_free(solver);
}

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    if (argc > 2) problems = (int)strtol(argv[2], NULL, 10);
    if (argc > 3) first_seed = (int)strtol(argv[3], NULL, 10);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(passages_of_spins),
        cmocka_unit_test(passages_of_walks_and_chains),
        cmocka_unit_test(passages_on_few_nodes),
        cmocka_unit_test(decay_of_spins),
        cmocka_unit_test(decay_of_walks_and_chains),
        cmocka_unit_test(decay_on_few_nodes),
        cmocka_unit_test(rounding_that_hides_an_error_is_seen),
        cmocka_unit_test(the_work_is_bounded),
        cmocka_unit_test(wrong_calls_leave_the_problem_as_it_was),
    };
    if (argc > 4) cmocka_set_test_filter(argv[4]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
