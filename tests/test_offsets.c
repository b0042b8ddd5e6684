// The last tile of a sample of 32 spins, in 70 GiB of address space of which a few pages are touched.
#include <sys/mman.h>

#include "models/models.h"
#include "solver/ladder.h"
#include "testing.h"

#define VECTOR_BYTES 16
#define INDEX_TYPE uint32_t // as on a GPU
#include "cpu/team.h"

#include "pass_bodies.h"

enum { N = 32 };

static double energy_of(const double *couplings, uint64_t configuration) {
    double energy = 0;
    for (int i = 0; i < N; i++)
        for (int j = 0; j < i; j++)
            energy -= couplings[i * N + j] * ((configuration >> i ^ configuration >> j) & 1 ? -1 : 1);
    return energy;
}

TEST(the_last_states_of_32_spins_reach_their_neighbours) {
    teq_problem *problem;
    Error error;
    Ladder ladder;
    const Traits traits = cpu_traits(ISA_PORTABLE);
    assert_true(make_sk(N, TEQ_GAUSSIAN, 0, 0, 1, &problem, &error) == TEQ_OK && find_structure(problem, false, false));
    plan_ladder(&ladder, problem, &(Settings){.temperature = 1, .tolerance = 1e-8, .levels = 1}, &traits,
                LADDER_FOLDED);
    const size_t bytes = batch_bytes(ladder.stage, 1);
    char *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    assert_true(bytes > UINT64_C(1) << 36 && memory != MAP_FAILED);
    const Stage *stage = ladder.stage;
    const Batch batch = make_batch(stage, 1, memory);
    Tile tile = tile_of(stage, &batch, 0, 0), *t = &tile;
    t->tile = stage->tiles - 1;
    t->team.buffer = aligned_alloc(64, (size_t)8 * CPU_TILE_STATES);
    problem->fill(problem, 0, (double *)t->input, NULL);

    find_energies(stage, t);
    const size_t last = stage->space.states - 1, pair = cube_pairs(&stage->space) - 1;
    assert_near(ARRAY(double, boltzmann)[last], energy_of(t->input, (UINT64_C(1) << 31) - 1), 1e-12);

    // Give the neighbour over spin i the conductance i + 1 and the step 1.
    ARRAY(float, red_black.boltzmann[BLACK])[pair] = 100;
    for (int spin = 0; spin < N; spin++) {
        const size_t other = spin == 0 ? pair : spin == N - 1 ? 0 : pair ^ (size_t)1 << (spin - 1);
        ARRAY(float, red_black.boltzmann[RED])[other] = (float)spin + 1;
        ARRAY(float, red_black.step[RED])[other] = 1;
    }
    t->sample->sign = 1;
    assert_int_equal(stage->far_passes, 2);
    for (int far_pass = 0; far_pass < 2; far_pass++) far_product(stage, t, BLACK, far_pass);
    bare_product(stage, t, BLACK);
    assert_near(ARRAY(float, red_black.residual[BLACK])[pair], -N * (N + 1) / 2.0, 0);

    descend_by_pairs(stage, t); // the pair's black state is the heavier, and a minimum
    assert_int_equal(basin_links(stage, t, 0)[pair], 2 * pair);
    ARRAY(float, red_black.boltzmann[RED])[0] = 200;
    descend_by_pairs(stage, t);
    assert_int_equal(basin_links(stage, t, 0)[pair], 1);
    munmap(memory, bytes);
    free(tile.team.buffer), free_problem(problem);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_last_states_of_32_spins_reach_their_neighbours)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
