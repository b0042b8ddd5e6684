// The last tile of a sample of 32 spins, in 70 GiB of address space of which a few pages are touched.
#include <sys/mman.h>

#include "models/models.h"
#include "solver/ladder.h"
#include "testing.h"

#define VECTOR_BYTES 16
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
    assert_true(make_sk(N, TEQ_GAUSSIAN, 0, 0, 1, &problem, &error) == TEQ_OK && find_structure(problem));
    plan_ladder(&ladder, problem, &(Settings){.temperature = 1, .tolerance = 1e-8, .levels = 1}, &traits, true);
    const size_t bytes = batch_bytes(ladder.stage, 1);
    char *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    assert_true(bytes > UINT64_C(1) << 36 && memory != MAP_FAILED);
    Batch batch = make_batch(ladder.stage, 1, memory, &(Placed){0}), *b = &batch;
    Tile tile = {.sample = b->samples,
                 .slab = b->slabs,
                 .tile = b->tiles - 1,
                 .buffer = aligned_alloc(64, (size_t)8 * CPU_TILE_STATES)},
         *t = &tile;
    problem->fill(problem, 0, (double *)b->inputs, NULL);

    find_energies(b, t);
    const size_t last = b->states - 1, pair = cube_pairs(b) - 1;
    assert_near(ARRAY(double, boltzmann)[last], energy_of(b->inputs, (UINT64_C(1) << 31) - 1), 1e-12);

    // Give the neighbour over spin i the conductance i + 1 and the step 1.
    ARRAY(float, red_black.boltzmann[BLACK])[pair] = 100;
    for (int spin = 0; spin < N; spin++) {
        const size_t other = spin == 0 ? pair : spin == N - 1 ? 0 : pair ^ (size_t)1 << (spin - 1);
        ARRAY(float, red_black.boltzmann[RED])[other] = (float)spin + 1;
        ARRAY(float, red_black.step[RED])[other] = 1;
    }
    t->sample->sign = 1;
    b->with.colour = BLACK;
    assert_int_equal(b->far_passes, 2);
    for (b->with.far_pass = 0; b->with.far_pass < 2; b->with.far_pass++) {
        b->with.from = b->near_bits + 7 * b->with.far_pass;
        b->with.to = b->with.from + 7;
        far_product(b, t);
    }
    bare_product(b, t);
    assert_near(ARRAY(float, red_black.residual[BLACK])[pair], -N * (N + 1) / 2.0, 0);

    descend_by_pairs(b, t); // the pair's black state is the heavier, and a minimum
    assert_int_equal(basin_links(b, t, 0)[pair], 2 * pair);
    ARRAY(float, red_black.boltzmann[RED])[0] = 200;
    descend_by_pairs(b, t);
    assert_int_equal(basin_links(b, t, 0)[pair], 1);
    munmap(memory, bytes);
    free(tile.buffer), free_problem(problem);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_last_states_of_32_spins_reach_their_neighbours)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
