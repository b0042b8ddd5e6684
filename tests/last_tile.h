// The last tile of a huge SK sample, in address space of which a few pages are touched. Its passes are compiled here,
// with the narrow indices of a GPU.
#pragma once
#include <sys/mman.h>

#include "models/models.h"
#include "solver/ladder.h"
#include "testing.h"

#define VECTOR_BYTES 16
#define INDEX_TYPE uint32_t
#include "cpu/team.h"

#include "pass_bodies.h"

typedef struct {
    teq_problem problem;
    Ladder ladder;
    char *memory;
    size_t bytes;
    Tile tile;
} Huge;

static const Stage *open_last_tile(Huge *h, int spins, double field, StageKind stage_kind) {
    Error error;
    const Traits traits = cpu_traits(ISA_PORTABLE);
    const Settings settings = {.temperature = 1, .tolerance = 1e-8, .levels = 1, .skipped_stages = ~(1U << stage_kind)};
    assert_true(make_sk(spins, TEQ_GAUSSIAN, 0, field, 1, &h->problem.definition, &error) == TEQ_OK &&
                find_structure(&h->problem, false, false));
    plan_ladder(&h->ladder, h->problem.definition, h->problem.structure, &settings, &traits,
                field == 0 ? LADDER_FOLDED : LADDER_UNFOLDED);
    const Stage *stage = h->ladder.stage;
    h->bytes = batch_bytes(stage, 1);
    h->memory = mmap(NULL, h->bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    assert_true(h->ladder.stages == 1 && h->memory != MAP_FAILED);
    const Batch batch = make_batch(stage, 1, h->memory);
    h->tile = tile_of(stage, &batch, 0, 0);
    h->tile.tile = stage->tiles - 1;
    h->tile.team.buffer = aligned_alloc(64, (size_t)64 * CPU_TILE_STATES);
    h->problem.definition->fill(h->problem.definition, 0, (double *)h->tile.input, NULL);
    begin_sample(stage, &h->tile);
    return stage;
}

static void close_last_tile(Huge *h) {
    munmap(h->memory, h->bytes);
    free(h->tile.team.buffer), release_problem(&h->problem);
}

static double energy_of(const Huge *h, uint64_t configuration) {
    const int n = h->problem.definition->space.spins;
    double energy = 0;
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++)
            energy -= h->tile.input[i * n + j] *
                      ((i == j ? configuration >> i : configuration >> i ^ configuration >> j) & 1 ? -1 : 1);
    return energy;
}

// Of the last pair, by a flip of this spin.
static size_t neighbour_of_last(const Stage *stage, int spin) {
    const size_t last = cube_pairs(&stage->space) - 1;
    return is_fold(&stage->space, spin) ? 0 : last ^ ((size_t)1 << spin) >> 1;
}
