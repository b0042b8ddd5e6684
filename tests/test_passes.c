// Each tuned pass against plain sums over the oracle's dense matrix. The samples are small, and cut into tiles and
// far passes as a large one is.
#include "base/indexing.h"
#include "rig.h"

#include "cg/cg.h"

enum { MOST_STATES = 2048, MOST_NODES = 128 };
#define DOUBLE_ERROR 1e-12

// A value for each state of the whole space, in the oracle's order.
typedef struct {
    double at[MOST_STATES];
} Vector;

// ---- The solver's arrays, in the oracle's order ----

static Vector unfolded(const Rig *rig, const double *stored, int sign) {
    const Stage *stage = rig->driver.stage;
    Vector whole = {0};
    for (size_t state = 0; state < stage->space.true_states; state++) {
        const size_t x = public_index(&stage->space, state);
        whole.at[x] = stored[state];
        if (stage->space.folded) whole.at[rig->dense.states - 1 - x] = sign * stored[state];
    }
    return whole;
}

static Vector doubles_at(const Rig *rig, size_t offset, int sign) {
    double stored[MOST_STATES];
    fetch_array(rig, stored, offset, rig->driver.stage->space.true_states * sizeof *stored);
    return unfolded(rig, stored, sign);
}

static Vector by_colour(const Rig *rig, const size_t offset[2], int sign) {
    const size_t pairs = cube_pairs(&rig->driver.stage->space);
    double stored[MOST_STATES];
    for (size_t colour = RED; colour <= BLACK; colour++)
        fetch_array(rig, stored + colour * pairs, offset[colour], pairs * sizeof *stored);
    return unfolded(rig, stored, sign);
}

// A basin's mirror image has its label with the lowest bit turned.
static void fetch_labels(const Rig *rig, int *label) {
    const Stage *stage = rig->driver.stage;
    const size_t vertices = works_on_pairs(stage) ? cube_pairs(&stage->space) : stage->space.states;
    uint16_t stored[MOST_STATES];
    fetch_array(rig, stored, stage->at.label, vertices * sizeof *stored);
    for (size_t state = 0; state < stage->space.states; state++) {
        const size_t x = configuration_of(&stage->space, state);
        label[x] = stored[state % vertices];
        if (stage->space.folded) label[rig->dense.states - 1 - x] = label[x] ^ 1;
    }
}

// ---- The plain references ----

static double weight(const Rig *rig, int x) { return (double)rig->dense.weight[x]; }
static double conductance(const Rig *rig, int x, int y) {
    return (double)rig->dense.conductance[x * rig->dense.states + y];
}

// Checks the weights, and gives the oracle the solver's unit for them.
static void check_weights(Rig *rig) {
    Dense *dense = &rig->dense;
    Vector got = doubles_at(rig, rig->driver.stage->at.boltzmann, 1);
    for (int x = 0; rig->driver.stage->space.rule == RULE_SYMMETRIC && x < dense->states; x++) got.at[x] *= got.at[x];
    const long double unit = got.at[0] / dense->weight[0];
    for (int i = 0; i < dense->states * dense->states; i++) dense->conductance[i] *= unit;
    for (int x = 0; x < dense->states; x++) assert_relative(got.at[x], dense->weight[x] *= unit, DOUBLE_ERROR);
}

static double largest_of(const Rig *rig, const Vector *f) {
    double largest = 0;
    for (int x = 0; x < rig->dense.states; x++) largest = fmax(largest, fabs(f->at[x]));
    return largest;
}

// got = (L - level w) f, to within what an `error` in each f could do.
static void check_product(const Rig *rig, const Vector *got, const Vector *f, double level, double error) {
    for (int x = 0; x < rig->dense.states; x++) {
        double sum = -level * weight(rig, x) * f->at[x], size = level * weight(rig, x);
        for (int y = 0; y < rig->dense.states; y++) {
            sum += conductance(rig, x, y) * (f->at[x] - f->at[y]);
            size += conductance(rig, x, y);
        }
        assert_near(got->at[x], sum, error * size);
    }
}

// f.L g and f.w g, over the states that the solver holds.
static double energy_form(const Rig *rig, const Vector *f, const Vector *g) {
    double sum = 0;
    for (int x = 0; x < rig->dense.states; x++)
        for (int y = 0; y < x; y++) sum += conductance(rig, x, y) * (f->at[x] - f->at[y]) * (g->at[x] - g->at[y]);
    return sum / (1 + rig->driver.stage->space.folded);
}

static double mass_form(const Rig *rig, const Vector *f, const Vector *g) {
    double sum = 0;
    for (int x = 0; x < rig->dense.states; x++) sum += weight(rig, x) * f->at[x] * g->at[x];
    return sum / (1 + rig->driver.stage->space.folded);
}

// Of f less its mean.
static double quotient(const Rig *rig, const Vector *f) {
    Vector one;
    for (int x = 0; x < MOST_STATES; x++) one.at[x] = 1;
    const double moment = mass_form(rig, f, &one);
    return energy_form(rig, f, f) / (mass_form(rig, f, f) - moment * moment / mass_form(rig, &one, &one));
}

// Each state has the label of its heaviest neighbour, and no two minima share one. A pair follows its heavier state.
static void check_basins(const Rig *rig) {
    const Stage *stage = rig->driver.stage;
    int label[MOST_STATES] = {0}, minima[MOST_NODES] = {0};
    fetch_labels(rig, label);
    for (int x = 0; x < rig->dense.states; x++) {
        if (works_on_pairs(stage) && weight(rig, x ^ 1) > weight(rig, x)) continue;
        int next = x;
        for (int spin = 0; spin < stage->space.spins; spin++)
            if (weight(rig, x ^ 1 << spin) > weight(rig, next)) next = x ^ 1 << spin;
        // The Ritz scheme takes weights within about 1% for a plateau.
        if (works_on_pairs(stage) || weight(rig, next) > 1.02 * weight(rig, x)) assert_int_equal(label[x], label[next]);
        minima[label[x]] += next == x;
    }
    for (int node = 0; node < scalars(rig).nodes; node++) assert_int_equal(minima[node], 1);
}

// The solution on the basins balances the residual's sum over each of them, but for the grounded one.
static void check_basin_solve(const Rig *rig, const Vector *r, double error) {
    const Stage *stage = rig->driver.stage;
    const Sample s = scalars(rig);
    int label[MOST_STATES] = {0};
    double x[MOST_NODES], imbalance[MOST_NODES] = {0}, size[MOST_NODES] = {0}, gain = 0;
    fetch_labels(rig, label);
    fetch_array(rig, x, stage->at.elimination + sizeof *x * NODE_X * stage->pattern.nodes, s.nodes * sizeof *x);
    for (int from = 0; from < rig->dense.states; from++) {
        const int node = label[from];
        imbalance[node] += r->at[from];
        size[node] += fabs(r->at[from]);
        gain += r->at[from] * x[node] / (1 + stage->space.folded);
        for (int to = 0; to < rig->dense.states; to++) {
            const double flux = conductance(rig, from, to) * (x[node] - x[label[to]]);
            imbalance[node] -= flux;
            size[node] += fabs(flux);
        }
    }
    assert_true(s.nodes > 2);
    for (int node = 0; node < s.nodes; node++)
        if (node != s.ground) assert_near(imbalance[node], 0, error * size[node]);
    if (!works_on_pairs(stage)) assert_relative(s.coarse_rz, gain, 100 * error);
}

// r.s and the conductances of each spin.
static void check_spin_sums(const Rig *rig, const Vector *r, double error) {
    const Stage *stage = rig->driver.stage;
    const int spins = stage->space.spins;
    double row[SPIN_ROWS * MAX_SPINS];
    fetch_array(rig, row, stage->at.small.spins, sizeof *row * SPIN_ROWS * spins);
    for (int spin = 0; spin < spins; spin++) {
        double sum = 0, size = 0, flow = 0;
        for (int x = 0; x < rig->dense.states >> stage->space.folded; x++) {
            sum += x >> spin & 1 ? -r->at[x] : r->at[x];
            size += fabs(r->at[x]);
            flow += conductance(rig, x, x ^ 1 << spin);
        }
        assert_near(row[SPIN_OLD_SUM * spins + spin], sum, error * size);
        assert_relative(row[SPIN_FLOW * spins + spin], flow, error);
    }
}

// ---- The schemes, step by step ----

static void check_red_black_scheme(int spins, double field, teq_rule rule) {
    Rig rig;
    open_spins(&rig, STAGE_RED_BLACK, spins, field, rule);
    Driver *d = &rig.driver;
    const Layout *at = &d->stage->at;
    assert_true(d->stage->tiles > 1 && d->stage->far_passes > 1);
    prepare_red_black(d);
    check_weights(&rig);
    check_basins(&rig);
    start_red_black(d);
    const int sign = scalars(&rig).sign;
    const double error = DOUBLE_ERROR;
    Vector f;
    double largest = 0; // so far: a recurrence keeps the rounding of the start's noise, after f has shed that
    for (int step = 0; step < 3; step++) {
        red_black_iteration(d);
        const Vector r = by_colour(&rig, at->pairs.residual, sign);
        f = doubles_at(&rig, at->modes, sign);
        largest = fmax(largest, largest_of(&rig, &f));
        check_product(&rig, &r, &f, scalars(&rig).level, error / 20 * largest);
        check_basin_solve(&rig, &r, error);
        if (d->stage->magnetises) check_spin_sums(&rig, &r, error);
        const Sample s = scalars(&rig);
        assert_relative(s.mass, mass_form(&rig, &f, &f), error);
        assert_relative(s.level * s.mass + s.pairs.residual_ff, energy_form(&rig, &f, &f), error);
    }

    double level;
    conclude_red_black(d);
    fetch(&rig, &level, d->batch.levels, sizeof level);
    assert_relative(level, quotient(&rig, &f), 1e-10);
    close_rig(&rig);
}

TEST(the_red_black_passes_agree_with_the_dense_matrix) {
    for (teq_rule rule = TEQ_METROPOLIS; rule <= TEQ_SYMMETRIC; rule++) {
        check_red_black_scheme(9, 0, rule); // the fold keeps the colour
        check_red_black_scheme(10, 0, rule);
        check_red_black_scheme(9, 0.1, rule);
    }
    check_red_black_scheme(11, 0, TEQ_METROPOLIS);
    check_red_black_scheme(10, 0.1, TEQ_GLAUBER);
}

// After a Ritz step, the residual is orthogonal to the step.
static void check_ritz_scheme(Rig *rig) {
    Driver *d = &rig->driver;
    const Layout *at = &d->stage->at;
    prepare_ritz(d);
    check_weights(rig);
    if (has_basins(d->stage)) check_basins(rig);
    start_ritz(d);
    const int sign = scalars(rig).sign;
    for (int step = 0; step < 2; step++) {
        ritz_iteration(d);
        const Vector f = doubles_at(rig, at->modes, sign), r = doubles_at(rig, at->ritz.search, sign);
        const Vector last_step = doubles_at(rig, at->ritz.search + d->stage->vector_stride, sign);
        const double level = scalars(rig).level;
        assert_relative(level, quotient(rig, &f), DOUBLE_ERROR);
        check_product(rig, &r, &f, level, DOUBLE_ERROR * largest_of(rig, &f));
        if (has_basins(d->stage)) check_basin_solve(rig, &r, 1e-10);
        const double size = sqrt(energy_form(rig, &last_step, &last_step) * energy_form(rig, &f, &f));
        assert_near(energy_form(rig, &last_step, &f), level * mass_form(rig, &last_step, &f), 1e-9 * size);
    }
    close_rig(rig);
}

TEST(the_ritz_passes_agree_with_the_dense_matrix) {
    for (teq_rule rule = TEQ_METROPOLIS; rule <= TEQ_SYMMETRIC; rule++) {
        Rig rig;
        open_spins(&rig, rule == TEQ_GLAUBER ? STAGE_WIDE : STAGE_NARROW, 9, rule == TEQ_SYMMETRIC ? 0.1 : 0, rule);
        check_ritz_scheme(&rig);

        enum { SIDE = 13 };
        const teq_boundary boundary = rule == TEQ_GLAUBER ? TEQ_PERIODIC : TEQ_REFLECTING;
        double energies[SIDE * SIDE];
        rig.solver = test_solver(TEMPERATURE, rule);
        assert_ok(rig.solver, teq_problem_walk(rig.solver, SIDE, 0.5, boundary, 1, &rig.problem));
        assert_ok(rig.solver, teq_problem_sample(rig.solver, rig.problem, 0, energies));
        rig.dense = dense_walk(1, SIDE, SIDE, boundary, energies, TEMPERATURE, rule);
        open_rig(&rig, STAGE_NARROW, false, energies);
        check_ritz_scheme(&rig);
    }
}

// ---- Potentials that a GPU draws ----

static void check_drawn_potential(int side, double hurst, uint64_t seed, uint64_t sample) {
    const size_t sites = (size_t)side * side;
    double *wanted = calloc(2 * sites, sizeof *wanted), *got = wanted + sites;
    Rig rig = {.solver = test_solver(1, TEQ_METROPOLIS)};
    assert_ok(rig.solver, teq_problem_walk(rig.solver, side, hurst, TEQ_REFLECTING, seed, &rig.problem));
    assert_ok(rig.solver, teq_problem_sample(rig.solver, rig.problem, sample, wanted));
    open_rig(&rig, STAGE_NARROW, false, got);
    const Batch *batch = &rig.driver.batch;
    rig.backend->upload(rig.backend, (void *)batch->drawn_from, &sample, sizeof sample);
    rig.backend->draw(rig.backend, &rig.stage, batch, &rig.placed.field);
    fetch(&rig, got, batch->inputs, sites * sizeof *got);
    for (size_t x = 0; x < sites; x++) assert_near(got[x], wanted[x], 1e-11);
    close_rig(&rig);
    free(wanted);
}

TEST(a_gpu_draws_the_potentials_of_the_host) {
    if (tests_the_cpu()) skip();
    for (int side = 2; side <= 24; side++) check_drawn_potential(side, side % 2 ? 0.3 : 0.9, 1, (uint64_t)side);
    check_drawn_potential(100, 0.9, UINT64_MAX, UINT64_MAX - 1); // by many blocks
}

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_red_black_passes_agree_with_the_dense_matrix),
                                       cmocka_unit_test(the_ritz_passes_agree_with_the_dense_matrix),
                                       cmocka_unit_test(a_gpu_draws_the_potentials_of_the_host)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
