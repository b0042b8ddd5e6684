// The lean scheme's indices at their largest: 2^33 states, in about 88 GiB.
#include "last_tile.h"

#define LAST_PAIR ((size_t)UINT32_MAX)
#define BLACK_OF_LAST (2 * LAST_PAIR + 1) // its configuration

// The last pair leads over the highest bit of its number to one that leads to pair 0: through the fold, if there is
// one.
static void check_basins(const Stage *stage, Tile *t) {
    const size_t middle = LAST_PAIR / 2;
    float *red = ARRAY(float, pairs.boltzmann[RED]), *black = ARRAY(float, pairs.boltzmann[BLACK]);
    red[LAST_PAIR] = 1, black[LAST_PAIR] = 100;
    red[middle] = 200;
    descend_by_pairs(stage, t);
    assert_int_equal(link_of(stage, t, 0, LAST_PAIR, true), 2 * middle);
    if (stage->space.folded) {
        red[0] = 300;
        descend_by_pairs(stage, t);
        assert_int_equal(link_of(stage, t, 0, LAST_PAIR, true), 1);
    }

    // Now the other way: every pair of the last tile ends at the last, and its neighbour does so through a fold.
    for (size_t pair = first_vertex(stage, t->tile); pair <= LAST_PAIR; pair++)
        set_link(stage, t, 0, pair, 2 * LAST_PAIR, true);
    set_link(stage, t, 0, LAST_PAIR - 1, 2 * middle, true);
    set_link(stage, t, 0, middle, 2 * LAST_PAIR + stage->space.folded, true);
    jump(stage, t);
    t->sample->live = 1;
    list_roots(stage, t), number_roots(stage, t), label_basins(stage, t);
    assert_int_equal(t->sample->roots, 1);
    assert_int_equal(ARRAY(uint32_t, small.roots)[0], LAST_PAIR);
    assert_int_equal(ARRAY(uint16_t, label)[LAST_PAIR], 0);
    assert_int_equal(ARRAY(uint16_t, label)[LAST_PAIR - 1], stage->space.folded);
}

// Gives the neighbour over spin i the value i + 1. Returns the black state's, which is their mean by rate.
static double plant_neighbours(const Huge *huge, float *values) {
    const Stage *stage = huge->ladder.stage;
    double sum = 0, out = 0;
    for (int spin = 0; spin < stage->space.spins; spin++) {
        const double cost = energy_of(huge, BLACK_OF_LAST ^ UINT64_C(1) << spin) - energy_of(huge, BLACK_OF_LAST);
        const double rate = fmin(1, exp(-cost));
        values[neighbour_of_last(stage, spin)] = (float)spin + 1;
        sum += rate * (spin + 1), out += rate;
    }
    return sum / out;
}

static void clear_last_tile(const Stage *stage, float *array) {
    for (size_t pair = first_vertex(stage, stage->tiles - 1); pair <= LAST_PAIR; pair++) array[pair] = 0;
}

static void check_sweeps(Huge *huge) {
    const Stage *stage = huge->ladder.stage;
    Tile *t = &huge->tile;
    t->sample->sign = 1;
    t->sample->lean.sweep = SWEEP_EXACT;
    const double want = plant_neighbours(huge, ARRAY(float, lean.g));
    first_sweep(stage, t), renew_black(stage, t);
    assert_relative((double)ARRAY(float, lean.y)[LAST_PAIR] + ARRAY(float, lean.t)[LAST_PAIR], want, 1e-13);

    clear_last_tile(stage, ARRAY(float, lean.y)), clear_last_tile(stage, ARRAY(float, lean.p));
    t->sample->pairs.beta = 1;
    t->sample->lean.sweep = SWEEP_STEP;
    plant_neighbours(huge, ARRAY(float, lean.p));
    assert_true(stage->lean.high_bits > 0);
    first_sweep(stage, t), black_sweep(stage, t);
    assert_relative(ARRAY(float, lean.t)[LAST_PAIR], want, 1e-5);
}

static void check_last_tile(int spins, double field) {
    Huge huge;
    const Stage *stage = open_last_tile(&huge, spins, field, STAGE_LEAN);
    Tile *t = &huge.tile;
    assert_int_equal(stage->space.states, UINT64_C(1) << 33);
    assert_true(huge.bytes < 12 * stage->space.states);
    narrow_couplings(stage, t), survey_energies(stage, t);
    assert_near(ARRAY(float, pairs.boltzmann[BLACK])[LAST_PAIR], -energy_of(&huge, BLACK_OF_LAST), 1e-5);
    weigh_pairs(stage, t);
    for (int colour = RED; colour <= BLACK; colour++)
        for (size_t pair = first_vertex(stage, t->tile); pair <= LAST_PAIR; pair++)
            ARRAY(float, pairs.boltzmann[colour])[pair] = 1;
    check_basins(stage, t);
    check_sweeps(&huge);
    close_last_tile(&huge);
}

TEST(the_last_states_of_34_spins_reach_their_neighbours) { check_last_tile(34, 0); }
TEST(so_do_those_of_33_in_a_field) { check_last_tile(33, 0.3); }

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_last_states_of_34_spins_reach_their_neighbours),
                                       cmocka_unit_test(so_do_those_of_33_in_a_field)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
