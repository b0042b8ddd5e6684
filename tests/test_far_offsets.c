// The red-black scheme's indices at their largest: 32 spins, in about 100 GiB.
#define STEP_IS_DOUBLE
#include "last_tile.h"

TEST(the_last_states_of_32_spins_reach_their_neighbours) {
    enum { N = 32 };
    Huge huge;
    const Stage *stage = open_last_tile(&huge, N, 0, STAGE_RED_BLACK);
    Tile *t = &huge.tile;
    find_energies(stage, t);
    const size_t last = stage->space.states - 1, pair = cube_pairs(&stage->space) - 1;
    assert_near(ARRAY(double, boltzmann)[last], energy_of(&huge, (UINT64_C(1) << 31) - 1), 1e-12);

    // Give the neighbour over spin i the conductance i + 1 and the step 1.
    ARRAY(double, pairs.boltzmann[BLACK])[pair] = 100;
    for (int spin = 0; spin < N; spin++) {
        ARRAY(double, pairs.boltzmann[RED])[neighbour_of_last(stage, spin)] = spin + 1;
        ARRAY(double, red_black.step[RED])[neighbour_of_last(stage, spin)] = 1;
    }
    t->sample->sign = 1;
    assert_int_equal(stage->far_passes, 2);
    for (int far_pass = 0; far_pass < 2; far_pass++) far_product(stage, t, BLACK, far_pass);
    const Stencil stencil = stencil_of(stage, t, BLACK, false);
    svec outflow[RUN];
    apply_stencil(&stencil, colour_vectors(stage) - RUN, outflow, RULE_METROPOLIS);
    assert_near(outflow[RUN - 1][S_LANES - 1], -N * (N + 1) / 2.0, 0);

    descend_by_pairs(stage, t); // the pair's black state is the heavier, and a minimum
    assert_int_equal(basin_links(stage, t, 0)[pair], 2 * pair);
    ARRAY(double, pairs.boltzmann[RED])[0] = 200;
    descend_by_pairs(stage, t);
    assert_int_equal(basin_links(stage, t, 0)[pair], 1);
    close_last_tile(&huge);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_last_states_of_32_spins_reach_their_neighbours)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
