// Small random problems of every model against the oracle, over all rules, temperatures, fields and plateaus.
// None may say ok and be wrong, and those within teq's stated range must be ok.
// usage: test_sweep DEVICE [PROBLEMS OF EACH FAMILY] [FIRST SEED] [PATTERN OF FAMILIES]
#include "families.h"

enum { FEW_LEVELS = 5, MOST_LEVELS = 256 };

static int problems = 100, first_seed = 1;
static int compared, unresolved;  // levels of the sweep at hand; the second are beyond the oracle's digits
static int answered[STAGE_KINDS]; // its problems that each stage has solved

typedef struct {
    long double level[MOST_LEVELS], blur[MOST_LEVELS];
} Wanted;

// Each level comes from the oracle that has more of its digits. The first one's highest levels can be negative.
static Wanted wanted_levels(const Trial *t, int levels) {
    Wanted want = {0};
    long double fast[MOST_LEVELS] = {0};
    oracle_levels(&t->dense, levels, want.level);
    if (t->levels) oracle_fast_levels(&t->dense, fast);
    for (int k = 0; k < levels; k++) {
        want.blur[k] = 1e-13 * fabsl(want.level[k]) / want.level[0];
        const long double blur = t->levels ? 1e-13 * fast[t->dense.states - 2] / fabsl(fast[k]) : INFINITY;
        if (blur < want.blur[k]) want.level[k] = fast[k], want.blur[k] = blur;
    }
    return want;
}

// What is wrong with the result, or NULL.
static const char *judge(const Trial *t, const teq_result *result, const double *level, const Wanted *wanted,
                         int levels, bool paper) {
    const long double *want = wanted->level;
    if (result->flag != TEQ_FLAG_OK) {
        if (result->e1 < want[0] * (1 - 1e-9)) return "its bound is below the level";
        // The symmetric rule's rates are unbounded, so one sector's next level can lie beyond reach.
        const bool promised = !paper && (levels == 1 || t->rule != TEQ_SYMMETRIC) && t->dense.span <= 600 &&
                              -logl(want[0]) <= 300 && want[levels - 1] > 0 && want[levels - 1] < 1e12 * want[0];
        const bool is_counted = t->problem->structure->preconditioner == PRECONDITION_EXACT;
        const bool is_beyond_proof = result->flag == TEQ_FLAG_UNPROVEN && !is_counted && -logl(want[0]) > 35;
        const bool is_crowded = t->problem->definition->coarse_room && want[levels - 1] > 0.8; // a star's leaves
        const bool may_merge_deep = t->problem->definition->coarse_room &&
                                    t->problem->definition->space.kind == SPACE_CUBE && -logl(want[0]) > 20;
        const bool is_excused = is_beyond_proof || is_crowded || may_merge_deep;
        return promised && !is_excused ? "it is flagged within the stated range" : NULL;
    }
    if (!(result->rel_error <= 1e-8)) return "rel_error passes the tolerance";
    for (int k = 0; k < levels; k++) {
        const long double blur = wanted->blur[k];
        if (!(level[k] > 0 && level[k] < INFINITY)) return "a level is no positive number";
        if (blur >= 1e-3) {
            unresolved++;
            continue;
        }
        compared++;
        if (!(fabsl(level[k] / want[k] - 1) <= result->rel_error + blur))
            return "it is WRONG by more than its rel_error";
    }
    return NULL;
}

// What is wrong with the bounds, or NULL.
static const char *judge_bounds(const teq_result *result, long double want) {
    const long double blur = 1e-14; // of the oracle
    if (!(result->e1_lower <= want * (1 + blur) && want * (1 - blur) <= result->e1_upper))
        return "its bounds are WRONG";
    const bool is_narrow = result->e1_upper <= result->e1_lower * (1 + 1e-8);
    return result->flag == TEQ_FLAG_OK && !is_narrow ? "its bounds are too far apart" : NULL;
}

static bool run_trial(Family *make, int seed, int *flagged) {
    Trial t = new_trial(make, seed);
    const int few = random_below(3) ? 1 : 1 + random_below((int)fmin(FEW_LEVELS, t.dense.states - 1));
    const int levels = t.levels ? t.levels : few;
    const bool paper = random_below(12) == 0 && !t.levels;
    assert_ok(t.solver, teq_set_levels(t.solver, levels));
    assert_ok(t.solver, teq_set_method(t.solver, paper ? TEQ_PAPER : TEQ_AUTO));
    assert_ok(t.solver, teq_set_max_iterations(t.solver, paper ? 1000 : 100000));
    const bool certify = random_below(4) == 0 && !t.levels;
    assert_ok(t.solver, teq_set_certify(t.solver, certify));
    teq_result result;
    double level[MOST_LEVELS];
    assert_ok(t.solver, teq_solve(t.solver, t.problem, 0, 1, &result, level, NULL));
    const Wanted wanted = wanted_levels(&t, levels);
    const long double *want = wanted.level;
    const char *fault = judge(&t, &result, level, &wanted, levels, paper);
    if (certify && !fault) fault = judge_bounds(&result, want[0]);
    if (fault)
        printf("seed %d, family %d, %d states, T %.3g, span %.0f, rule %d, %d levels%s%s: %s, %d iterations; E1 %.10g "
               "for %.10Lg, last %.10g for %.10Lg: %s\n",
               seed, t.family, t.dense.states, t.temperature, t.dense.span, t.rule, levels, paper ? ", paper" : "",
               certify ? ", certified" : "", teq_flag_name((teq_flag)result.flag), result.iterations, level[0], want[0],
               level[levels - 1], want[levels - 1], fault);
    *flagged += result.flag != TEQ_FLAG_OK && !paper;
    for (StageKind kind = 0; kind < STAGE_KINDS; kind++) answered[kind] += t.solver->engine.work[kind].solved > 0;
    free_trial(&t);
    return !fault;
}

// Returns how many were flagged.
static int sweep(Family *make) {
    int faults = 0, flagged = 0;
    compared = unresolved = 0;
    memset(answered, 0, sizeof answered);
    for (int i = 0; i < problems; i++) faults += !run_trial(make, first_seed + i, &flagged);
    printf("%d problems, %d flagged by the default method, %d faults; %d levels compared, %d beyond the oracle\n",
           problems, flagged, faults, compared, unresolved);
    assert_int_equal(faults, 0);
    assert_in_range(unresolved, 0, 4 + compared / 4);
    assert_true(compared >= problems / 2);
    return flagged;
}

// A later stage mends what these leave, so their share is checked too.
static void sweep_on(Family *make, StageKind one, StageKind other, double least_share) {
    sweep(make);
    const int solved = answered[one] + (other != one ? answered[other] : 0);
    printf("%d by the stages under test\n", solved);
    assert_true(solved >= least_share * problems - 2);
}

TEST(sk_samples) { sweep(random_sk); }
TEST(rare_sk_samples) { sweep(planted_sk); }
TEST(ising_models) { sweep(random_spins); }
TEST(lattices_of_spins) { sweep(random_lattice); }
TEST(p_spin_glasses) { sweep(random_pspin); }
TEST(random_energies) { sweep(random_rem); }
TEST(tables_of_energies) { sweep(random_table); }

// Each needs one guard, on at least one instruction set.
TEST(hard_problems) {
    const struct {
        Family *make;
        int seed;
    } cases[] = {
        {random_spins, 2648},      // twins under the symmetric rule, whose barrier basins of pairs would hide
        {random_spins, 3410},      // a cluster narrower than any stop
        {random_spins, 369},       // a repeated level, which leaves a proof's free states no room
        {random_spins, 255},       // a free valley so deep that a proof must hold it
        {free_clusters, 363},      // one start lacks the lowest mode
        {free_clusters, 8082},     // so does the start of the search for the next level
        {free_clusters, 7110159},  // that search converges on a level just beyond its reach
        {symmetric_spins, 618},    // a tight level with a neighbour just below it
        {random_lattice, 3105},    // a mode that stalls just below a level that is repeated many times
        {crowded_basins, 301403},  // a mode that is zero on every red state
        {cold_bimodal_sk, 300699}, // one that is nearly so
        {ordered_sk, 7676},        // random couplings whose levels crowd at 1
        {random_walk, 1198},       // a cold bowl, whose count needs plain pivots
        {random_walk, 904},        // the same, with five levels
        {full_network, 749},       // a second level 1e70 times the first, on a hierarchy
        {full_network, 1595},      // a search that stalls in a far cluster
        {many_levels, 1306},       // a subspace that ends within a cluster, and so has no pole
        {many_levels, 1366},       // one that spans all states, whose Ritz step has lost the slow levels' digits
        {many_levels, 4648},       // one with a level of a cluster in a spare vector, and an unsettled constant
        {many_levels, 9827},       // wanted levels at the top of the spectrum, which the filter must not damp
        {bisected, 3232},          // a count whose rows swell twice over
        {bisected, 144982},        // one that a light node spoils
    };
    int faults = 0, flagged = 0;
    for (size_t i = 0; i < LENGTH(cases); i++) faults += !run_trial(cases[i].make, cases[i].seed, &flagged);
    assert_int_equal(faults + flagged, 0);
}

TEST(light_traps) { sweep(light_trap); }
TEST(walks) { sweep(random_walk); }
TEST(walks_in_three_dimensions) { sweep(random_volume); }
TEST(walks_on_basins) { sweep_on(volume_on_basins, STAGE_RAYLEIGH, STAGE_BASINS, 0.3); }
TEST(graphs) { sweep(random_moves); }
TEST(nearly_symmetric_graphs) { sweep(symmetric_moves); }
TEST(graphs_on_basins) { sweep_on(graph_on_basins, STAGE_RAYLEIGH, STAGE_BASINS, 0.3); }
TEST(chains_on_basins) { sweep_on(chain_on_basins, STAGE_RAYLEIGH, STAGE_BASINS, 0.3); }
TEST(many_levels_of_every_model) { sweep_on(many_levels, STAGE_SUBSPACE, STAGE_SUBSPACE, 0.4); }
TEST(chains) { sweep(random_network); }
TEST(nearly_symmetric_walks) { sweep(symmetric_walk); }
TEST(nearly_symmetric_ising_models) { sweep(symmetric_spins); }
TEST(nearly_free_clusters_of_spins) { sweep(free_clusters); }
TEST(sk_samples_with_little_disorder) { sweep(ordered_sk); }
TEST(nearly_symmetric_chains) { sweep(symmetric_network); }
TEST(cold_bimodal_sk_samples) { sweep(cold_bimodal_sk); }
TEST(chains_too_full_to_eliminate) { sweep(full_network); }
TEST(spins_with_more_basins_than_nodes) { assert_in_range(sweep(crowded_basins), 0, 1 + problems / 25); }
TEST(tables_with_more_basins_than_nodes) { assert_in_range(sweep(crowded_table), 0, 2 + problems / 10); }
TEST(levels_by_bisection) { sweep(bisected); }
TEST(stars) { sweep(star); }

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    if (argc > 2) problems = (int)strtol(argv[2], NULL, 10);
    if (argc > 3) first_seed = (int)strtol(argv[3], NULL, 10);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sk_samples),
        cmocka_unit_test(rare_sk_samples),
        cmocka_unit_test(ising_models),
        cmocka_unit_test(lattices_of_spins),
        cmocka_unit_test(p_spin_glasses),
        cmocka_unit_test(random_energies),
        cmocka_unit_test(tables_of_energies),
        cmocka_unit_test(hard_problems),
        cmocka_unit_test(light_traps),
        cmocka_unit_test(walks),
        cmocka_unit_test(walks_in_three_dimensions),
        cmocka_unit_test(walks_on_basins),
        cmocka_unit_test(graphs),
        cmocka_unit_test(nearly_symmetric_graphs),
        cmocka_unit_test(graphs_on_basins),
        cmocka_unit_test(chains_on_basins),
        cmocka_unit_test(many_levels_of_every_model),
        cmocka_unit_test(chains),
        cmocka_unit_test(nearly_symmetric_walks),
        cmocka_unit_test(nearly_symmetric_ising_models),
        cmocka_unit_test(nearly_free_clusters_of_spins),
        cmocka_unit_test(sk_samples_with_little_disorder),
        cmocka_unit_test(nearly_symmetric_chains),
        cmocka_unit_test(cold_bimodal_sk_samples),
        cmocka_unit_test(chains_too_full_to_eliminate),
        cmocka_unit_test(spins_with_more_basins_than_nodes),
        cmocka_unit_test(tables_with_more_basins_than_nodes),
        cmocka_unit_test(levels_by_bisection),
        cmocka_unit_test(stars),
    };
    if (argc > 4) cmocka_set_test_filter(argv[4]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
