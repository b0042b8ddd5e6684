// Where each array of a sample lies, and each part of a batch.
#include "solver/layout.h"

#include "base/indexing.h"

#define MOST_INTERLEAVED 1e6 // entries of a factor; a larger one is eliminated alone, to save memory
enum { ALIGNMENT = 128, RED_BLACK_SUMS = 12 };

static size_t aligned(size_t bytes) { return (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT; }

// An array's room. The gap lets lattice loads pass its ends, and keeps large arrays out of each other's cache sets.
static size_t room_for(const Stage *stage, size_t bytes) {
    return aligned(bytes) + (bytes >= 4096 ? 35 * ALIGNMENT : stage->space.columns ? ALIGNMENT : 0);
}

static size_t take(Stage *stage, size_t bytes) {
    const size_t at = stage->slab_bytes;
    stage->slab_bytes += room_for(stage, bytes);
    return at;
}

static void lay_out_red_black(Stage *stage) {
    const size_t floats = cube_pairs(&stage->space) * sizeof(float), nodes = (size_t)stage->pattern.nodes;
    for (int colour = RED; colour <= BLACK; colour++) {
        stage->at.red_black.boltzmann[colour] = take(stage, floats);
        stage->at.red_black.diagonal[colour] = take(stage, floats);
        stage->at.links[colour] = stage->at.red_black.residual[colour] = take(stage, floats);
        stage->at.keys[colour] = stage->at.red_black.step[colour] = take(stage, floats);
        stage->at.red_black.exact_f[colour] = stage->at.red_black.f[colour] = take(stage, 2 * floats);
    }
    stage->at.red_black.pull = take(stage, floats);
    stage->at.label = take(stage, cube_pairs(&stage->space) * sizeof(uint16_t));
    stage->at.red_black.table = take(stage, nodes * sizeof(float));
    stage->at.red_black.old_sums = take(stage, nodes * sizeof(double));
    stage->at.red_black.coarse_modes = take(stage, COARSE_MODES * nodes * sizeof(double));
}

static void lay_out_ritz(Stage *stage) {
    const size_t bytes = stage->space.states * sizeof(double), room = room_for(stage, bytes),
                 capacity = (size_t)stage->capacity;
    stage->at.ritz.vector_bytes = room;
    stage->at.ritz.diagonal = take(stage, bytes);
    stage->at.ritz.modes = take(stage, capacity * room);
    stage->at.ritz.search = take(stage, (stage->basis - 1) * room);
    for (size_t i = 0; i < 2; i++) {
        stage->at.links[i] = stage->at.ritz.search + i * (bytes / 2);
        stage->at.keys[i] = stage->at.links[i] + room;
    }
    if (has_basins(stage)) stage->at.label = take(stage, stage->space.states * sizeof(uint16_t));
    stage->at.ritz.found = take(stage, capacity * sizeof(Mode));
    stage->at.ritz.overlap = take(stage, (capacity + 1) * sizeof(double));
    stage->at.ritz.coupling = take(stage, capacity * capacity * sizeof(double));
    stage->at.ritz.rotation = take(stage, capacity * capacity * sizeof(double));
    stage->at.ritz.ritz = take(stage, sizeof(double[WIDE_BASIS][WIDE_BASIS]));
}

void lay_out(Stage *stage, const Structure *structure, const Traits *traits) {
    const size_t nodes = (size_t)stage->pattern.nodes, bins = has_basins(stage) ? nodes * nodes : nodes;
    stage->tiles = (int)((stage->space.states + traits->tile_states - 1) / traits->tile_states);
    stage->sums_per_part = is_red_black(stage) ? RED_BLACK_SUMS : stage->basis * (stage->basis + 1) + stage->capacity;
    stage->at.partial =
        take(stage, (size_t)(stage->tiles > 1 ? stage->tiles + 2 : 1) * stage->sums_per_part * sizeof(double));
    stage->at.boltzmann = take(stage, stage->space.states * sizeof(double));
    (is_red_black(stage) ? lay_out_red_black : lay_out_ritz)(stage);
    stage->width = 1;
    if (stage->preconditioner == PRECONDITION_NONE) return;
    const int64_t entries = structure->symbolic.row_start[nodes];
    if (structure->interleaved && (double)entries <= MOST_INTERLEAVED) stage->width = traits->width;
    if (stage->width > 1)
        stage->interleaved_size = NODE_ARRAYS * nodes + entries;
    else
        stage->at.elimination = take(stage, (NODE_ARRAYS * nodes + entries) * sizeof(double));
    if (stage->preconditioner == PRECONDITION_EXACT) return;
    stage->at.sums = take(stage, nodes * sizeof(double));
    stage->at.roots = take(stage, nodes * sizeof(uint32_t));
    if (has_basins(stage)) stage->at.flows = take(stage, bins * sizeof(double));
    stage->at.bins = take(stage, bins * traits->bin_bytes);
}

enum { SLABS, INTERLEAVED, INPUTS, SAMPLES, OUTCOMES, LEVELS, ACTIVE, REGIONS };

// Returns the total.
static size_t place_regions(const Stage *stage, size_t count, size_t at[REGIONS]) {
    const size_t lanes = (count + stage->width - 1) / stage->width * stage->width;
    const size_t bytes[REGIONS] = {count * stage->slab_bytes,
                                   lanes * stage->interleaved_size * sizeof(double),
                                   count * stage->energy.input_size * sizeof(double),
                                   count * sizeof(Sample),
                                   count * sizeof(Outcome),
                                   count * stage->levels * sizeof(double),
                                   count * sizeof(int)};
    size_t total = 0;
    for (int region = 0; region < REGIONS; region++) {
        at[region] = total;
        total += aligned(bytes[region]);
    }
    return total;
}

size_t batch_bytes(const Stage *stage, int count) {
    size_t at[REGIONS];
    return place_regions(stage, (size_t)count, at);
}

int samples_that_fit(const Stage *stage, int wanted, size_t bytes) {
    int fits = 0;
    for (int too_many = wanted + 1; too_many - fits > 1;) {
        const int middle = fits + (too_many - fits) / 2;
        *(batch_bytes(stage, middle) <= bytes ? &fits : &too_many) = middle;
    }
    return fits;
}

Batch make_batch(const Stage *stage, int count, char *memory) {
    size_t at[REGIONS];
    place_regions(stage, (size_t)count, at);
    return (Batch){.count = count,
                   .inputs = (double *)(memory + at[INPUTS]),
                   .samples = (Sample *)(memory + at[SAMPLES]),
                   .outcomes = (Outcome *)(memory + at[OUTCOMES]),
                   .levels = (double *)(memory + at[LEVELS]),
                   .slabs = memory + at[SLABS],
                   .interleaved = (double *)(memory + at[INTERLEAVED]),
                   .active = (int *)(memory + at[ACTIVE])};
}
