// The lean scheme's passes against plain sums over all states, made from the couplings. The samples are small, and cut
// into low and high patches as a large one is, with wide links.
#include "base/indexing.h"
#include "rig.h"

#include "cg/cg.h"

enum { MOST_SPINS = 12, MOST_STATES = 1 << MOST_SPINS, MOST_PAIRS = MOST_STATES / 2, MOST_NODES = 128 };

// A sample on the device, and what the plain sums need. States go by configuration, over the whole cube.
typedef struct {
    Rig rig;
    int spins, states;
    double couplings[MAX_SPINS * MAX_SPINS];
    long double weight[MOST_STATES], rate[MOST_STATES][MOST_SPINS];
    int label[MOST_STATES];
    long double f[MOST_STATES];
} Trial;

static long double energy_of(const Trial *t, int x) {
    long double energy = 0;
    for (int i = 0; i < t->spins; i++)
        for (int j = 0; j <= i; j++) {
            const int is_down = (i == j ? x >> i : x >> i ^ x >> j) & 1;
            energy += (is_down ? 1 : -1) * t->couplings[i * t->spins + j];
        }
    return energy;
}

static void find_weights_and_rates(Trial *t, double temperature, teq_rule rule) {
    long double lowest = 0;
    for (int x = 0; x < t->states; x++) lowest = fminl(lowest, energy_of(t, x));
    for (int x = 0; x < t->states; x++) t->weight[x] = expl(LEAN_TOP + (lowest - energy_of(t, x)) / temperature);
    for (int x = 0; x < t->states; x++)
        for (int i = 0; i < t->spins; i++) {
            const long double ratio = t->weight[x ^ 1 << i] / t->weight[x];
            t->rate[x][i] = rule == TEQ_METROPOLIS ? fminl(1, ratio)
                            : rule == TEQ_GLAUBER  ? ratio / (1 + ratio)
                                                   : sqrtl(ratio);
        }
}

static bool is_folded(const Trial *t) { return t->rig.stage.space.folded; }
static bool is_mirrored(const Trial *t, int x) { return is_folded(t) && x >= t->states / 2; }
static int stored_state(const Trial *t, int x) { return is_mirrored(t, x) ? t->states - 1 - x : x; }

static bool is_black(const Trial *t, int x) {
    const int left_out = is_folded(t) && t->spins % 2 ? 2 : 0;
    return parity((Index)(stored_state(t, x) & ~left_out));
}

// The energies are a table if `tabled`.
static Trial *open_trial(int spins, double field, teq_rule rule, double temperature, bool tabled) {
    static double energies[MOST_STATES];
    Trial *t = calloc(1, sizeof *t);
    Rig *rig = &t->rig;
    t->spins = spins, t->states = 1 << spins;
    rig->solver = test_solver(temperature, rule);
    assert_ok(rig->solver, teq_problem_sk(rig->solver, spins, TEQ_GAUSSIAN, 0, field, 2, &rig->problem) ||
                               teq_problem_sample(rig->solver, rig->problem, 0, t->couplings));
    find_weights_and_rates(t, temperature, rule);
    if (tabled) {
        for (int x = 0; x < t->states; x++) energies[x] = (double)energy_of(t, x);
        teq_problem_free(rig->problem);
        assert_ok(rig->solver, teq_problem_energies(rig->solver, spins, 1, energies, &rig->problem));
    }
    rig->solver->settings.in_miniature = true;
    open_rig(rig, STAGE_LEAN, field == 0, tabled ? energies : t->couplings);
    assert_true(rig->stage.tiles >= 4 && rig->stage.lean.high_bits == 1 && rig->stage.lean.has_wide_links);

    prepare_lean(&rig->driver);
    uint16_t label[MOST_PAIRS];
    fetch_array(rig, label, rig->stage.at.label, cube_pairs(&rig->stage.space) * sizeof *label);
    for (int x = 0; x < t->states; x++) t->label[x] = label[stored_state(t, x) / 2] ^ is_mirrored(t, x);
    return t;
}

static void close_trial(Trial *t) {
    close_rig(&t->rig);
    free(t);
}

static void fetch_by_node(const Trial *t, float *values, int which) {
    const Stage *stage = &t->rig.stage;
    assert_in_range(scalars(&t->rig).nodes, 3, MOST_NODES);
    fetch_array(&t->rig, values, stage->at.small.lean_nodes + which * stage->lean.node_stride * sizeof *values,
                scalars(&t->rig).nodes * sizeof *values);
}

static long double out_of(const Trial *t, int x) {
    long double out = 0;
    for (int i = 0; i < t->spins; i++) out += t->rate[x][i];
    return out;
}

// (L - shift w) f / w
static long double product_at(const Trial *t, int x, long double shift) {
    long double sum = -shift * t->f[x];
    for (int i = 0; i < t->spins; i++) sum += t->rate[x][i] * (t->f[x] - t->f[x ^ 1 << i]);
    return sum;
}

// From the red states' values on the device. A black one may have one black neighbour, with which it is solved for.
static void find_iterate(Trial *t) {
    const Sample s = scalars(&t->rig);
    float base[MOST_NODES], g[MOST_PAIRS];
    fetch_by_node(t, base, LEAN_BASE);
    fetch_array(&t->rig, g, t->rig.stage.at.lean.g, cube_pairs(&t->rig.stage.space) * sizeof *g);
    for (int x = 0; x < t->states; x++) {
        const int stored = stored_state(t, x);
        t->f[x] = is_black(t, x)
                      ? 0
                      : (is_mirrored(t, x) ? s.sign : 1) * ((long double)base[t->label[stored]] + g[stored / 2]);
    }
    for (int x = 0; x < t->states; x++) {
        if (!is_black(t, x) || (is_black(t, x ^ 2) && x & 2)) continue;
        const int y = x ^ 2;
        const long double force = -product_at(t, x, s.lean.shift), stiffness = out_of(t, x) - s.lean.shift;
        if (!is_black(t, y)) {
            t->f[x] = force / stiffness;
            continue;
        }
        const long double other_force = -product_at(t, y, s.lean.shift), other = out_of(t, y) - s.lean.shift;
        const long double determinant = stiffness * other - t->rate[x][1] * t->rate[y][1];
        t->f[x] = (other * force + t->rate[x][1] * other_force) / determinant;
        t->f[y] = (stiffness * other_force + t->rate[y][1] * force) / determinant;
    }
}

typedef struct {
    long double energy, mass, mean; // the mass is that of f less its mean
} Forms;

static Forms forms_of(const Trial *t) {
    long double energy = 0, mass = 0, moment = 0, total = 0;
    for (int x = 0; x < t->states; x++) {
        total += t->weight[x], moment += t->weight[x] * t->f[x], mass += t->weight[x] * t->f[x] * t->f[x];
        for (int i = 0; i < t->spins; i++)
            energy += t->weight[x] * t->rate[x][i] * powl(t->f[x] - t->f[x ^ 1 << i], 2) / 2;
    }
    return (Forms){energy, mass - moment * moment / total, moment / total};
}

// Each pair has the label of its heavier state's heaviest neighbour, and mu is a basin's mass over its red mass.
static void check_basins(const Trial *t) {
    long double mass[MOST_NODES] = {0}, red_mass[MOST_NODES] = {0};
    float lumping[MOST_NODES];
    fetch_by_node(t, lumping, LEAN_LUMPING);
    int minima = 0;
    for (int x = 0; x < t->states; x++) {
        mass[t->label[x]] += t->weight[x];
        red_mass[t->label[x]] += is_black(t, x) ? 0 : t->weight[x];
        int next = x;
        for (int i = 0; i < t->spins; i++)
            if (t->weight[x ^ 1 << i] > t->weight[next]) next = x ^ 1 << i;
        minima += next == x;
        if (t->weight[x] > t->weight[x ^ 1]) assert_int_equal(t->label[x], t->label[next]);
    }
    assert_int_equal(minima, scalars(&t->rig).nodes);
    for (int node = 0; node < minima; node++) assert_relative(lumping[node], mass[node] / red_mass[node], 1e-4);
}

// r = (S - (E - sigma) mu w) f + kappa mu w (the mean of f), whether a renewal or the recurrence has made it.
static void check_residual(const Trial *t, long double largest) {
    const Sample s = scalars(&t->rig);
    const long double pull = s.sign > 0 ? s.pairs.penalty * forms_of(t).mean : 0;
    float lumping[MOST_NODES], y[MOST_PAIRS];
    fetch_by_node(t, lumping, LEAN_LUMPING);
    fetch_array(&t->rig, y, t->rig.stage.at.lean.y, cube_pairs(&t->rig.stage.space) * sizeof *y);
    for (int x = 0; x < t->states >> is_folded(t); x++) {
        if (is_black(t, x)) continue;
        const long double want =
            product_at(t, x, s.lean.shift) + lumping[t->label[x]] * (pull - s.lean.excess * t->f[x]);
        assert_near(y[x / 2], want / out_of(t, x), 1e-5 * largest);
    }
}

// Returns how many of each kind of sweep it has checked, as bits.
static unsigned check_run(Trial *t) {
    Driver *d = &t->rig.driver;
    unsigned kinds = 0;
    long double largest = 0; // so far: a recurrence keeps the rounding of the start's noise, after f has shed that
    check_basins(t);
    assert_true(any_in(d, PHASE_START));
    start_lean(d);
    for (Sample s = scalars(&t->rig); s.phase == PHASE_ITERATE || s.phase == PHASE_RENEW;) {
        const Sample before = s;
        follow(d, (Phase)s.phase);
        lean_iteration(d, s.phase == PHASE_RENEW);
        s = scalars(&t->rig);
        if (s.pairs.skips_residual || s.lean.shift != before.lean.shift) continue;
        if (before.lean.sweep == SWEEP_AUDIT) break;
        kinds |= 1U << before.lean.sweep;
        find_iterate(t);
        if (before.lean.sweep != SWEEP_STEP) largest = 0;
        for (int x = 0; x < t->states; x++) largest = fmaxl(largest, fabsl(t->f[x]));
        check_residual(t, largest);
        const Forms forms = forms_of(t);
        if (before.lean.sweep == SWEEP_EXACT) assert_relative(s.lean.exact_level, forms.energy / forms.mass, 1e-12);
        if (before.lean.sweep != SWEEP_STEP) assert_relative(s.pairs.penalty, 3 * forms.energy / forms.mass, 1e-4);
    }
    assert_int_equal(scalars(&t->rig).phase, PHASE_CONCLUDE);
    close_trial(t);
    return kinds;
}

#define WARM_SWEEPS (1U << SWEEP_STEP | 1U << SWEEP_ROUNDED | 1U << SWEEP_EXACT)

TEST(the_sweeps_agree_with_plain_sums) {
    for (teq_rule rule = TEQ_METROPOLIS; rule <= TEQ_SYMMETRIC; rule++) {
        assert_int_equal(check_run(open_trial(11, 0, rule, 0.6, false)), WARM_SWEEPS); // a flip keeps the colour
        if (rule != TEQ_METROPOLIS && !tests_the_cpu()) continue;
        assert_int_equal(check_run(open_trial(12, 0, rule, 0.6, false)), WARM_SWEEPS);
        assert_int_equal(check_run(open_trial(10, 0.1, rule, 0.6, false)), WARM_SWEEPS);
    }
}

TEST(a_table_of_energies_takes_the_same_sweeps) {
    assert_int_equal(check_run(open_trial(11, 0, TEQ_METROPOLIS, 0.6, true)), WARM_SWEEPS);
    assert_int_equal(check_run(open_trial(10, 0.1, TEQ_GLAUBER, 0.6, true)), WARM_SWEEPS);
}

TEST(a_cold_sample_is_renewed_in_two_parts) {
    assert_true(check_run(open_trial(11, 0, TEQ_METROPOLIS, 0.1, false)) & 1U << SWEEP_SPLIT);
    assert_true(check_run(open_trial(10, 0.1, TEQ_GLAUBER, 0.1, false)) & 1U << SWEEP_SPLIT);
}

// CG seldom settles on a higher level, and no sample is known where it does. So this one is told of a lower one.
TEST(a_level_above_the_coarse_one_is_not_taken) {
    for (int planted = 0; planted < 2; planted++) {
        Trial *t = open_trial(11, 0, TEQ_METROPOLIS, 0.5, false);
        Driver *d = &t->rig.driver;
        any_in(d, PHASE_START);
        start_lean(d);
        iterate_to_the_end(d, SCHEME_LEAN);
        Sample s = scalars(&t->rig);
        if (planted) s.pairs.coarse_level[COARSE_FIRST] = 0.99 * s.level;
        t->rig.backend->upload(t->rig.backend, d->batch.samples, &s, sizeof s);
        assert_true(any_in(d, PHASE_CONCLUDE));
        conclude_lean(d);
        assert_int_equal(scalars(&t->rig).found, !planted);
        close_trial(t);
    }
}

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_sweeps_agree_with_plain_sums),
                                       cmocka_unit_test(a_table_of_energies_takes_the_same_sweeps),
                                       cmocka_unit_test(a_cold_sample_is_renewed_in_two_parts),
                                       cmocka_unit_test(a_level_above_the_coarse_one_is_not_taken)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
