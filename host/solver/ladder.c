// Chooses the stages for a problem, and lays out their arrays.
#include "solver/ladder.h"

#include <math.h>

#include "base/indexing.h"

// Modes within a basin of 8 spins are faster than this. With Glauber rates, or more spins, they can be slower.
#define INNER_RATE 0.1
#define MOST_INTERLEAVED 1e6 // entries of a factor; a larger one is eliminated alone, to save memory
enum { ALIGNMENT = 128, LEAST_VECTOR_BYTES = 16, RED_BLACK_SUMS = 12 };

static size_t aligned(size_t bytes) { return (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT; }
static int least(int64_t x, int64_t y) { return (int)(x < y ? x : y); }

static int log2_of(size_t power) {
    int bits = 0;
    while (power >>= 1) bits++;
    return bits;
}

// An array's room. The gap lets lattice loads pass its ends, and keeps large arrays out of each other's cache sets.
static size_t room_for(const Stage *stage, size_t bytes) {
    return aligned(bytes) + (bytes >= 4096 ? 35 * ALIGNMENT : stage->space.kind == SPACE_LATTICE ? ALIGNMENT : 0);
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
        stage->at.scratch[colour] = stage->at.red_black.residual[colour] = take(stage, floats);
        stage->at.scratch[2 + colour] = stage->at.red_black.step[colour] = take(stage, floats);
        stage->at.red_black.f[colour] = take(stage, 2 * floats);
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
    for (size_t i = 0; i < 4; i++) stage->at.scratch[i] = stage->at.ritz.search + i / 2 * room + i % 2 * (bytes / 2);
    if (stage->space.kind == SPACE_CUBE) stage->at.label = take(stage, stage->space.states * sizeof(uint16_t));
    stage->at.ritz.found = take(stage, capacity * sizeof(Mode));
    stage->at.ritz.overlap = take(stage, (capacity + 1) * sizeof(double));
    stage->at.ritz.coupling = take(stage, capacity * capacity * sizeof(double));
    stage->at.ritz.rotation = take(stage, capacity * capacity * sizeof(double));
    stage->at.ritz.ritz = take(stage, sizeof(double[WIDE_BASIS][WIDE_BASIS]));
}

static void lay_out(Stage *stage, const Structure *structure, const Traits *traits) {
    const size_t nodes = (size_t)stage->pattern.nodes, bins = stage->space.kind == SPACE_CUBE ? nodes * nodes : nodes;
    stage->tiles = (int)((stage->space.states + traits->tile_states - 1) / traits->tile_states);
    stage->sums_per_tile = is_red_black(stage) ? RED_BLACK_SUMS : stage->basis * (stage->basis + 1) + stage->capacity;
    stage->at.partial =
        take(stage, (size_t)(stage->tiles > 1 ? stage->tiles + 2 : 1) * stage->sums_per_tile * sizeof(double));
    stage->at.boltzmann = take(stage, stage->space.states * sizeof(double));
    (is_red_black(stage) ? lay_out_red_black : lay_out_ritz)(stage);
    stage->width = 1;
    if (stage->preconditioner == PRECONDITION_NONE) return;
    const int64_t entries = structure->symbolic.row_start[nodes];
    stage->elimination_size = NODE_ARRAYS * nodes + entries;
    if (stage->space.kind == SPACE_LATTICE && (double)entries <= MOST_INTERLEAVED) stage->width = traits->width;
    if (stage->preconditioner == PRECONDITION_EXACT) return;
    stage->at.sums = take(stage, nodes * sizeof(double));
    stage->at.roots = take(stage, nodes * sizeof(uint32_t));
    if (stage->space.kind == SPACE_CUBE) stage->at.flows = take(stage, bins * sizeof(double));
    stage->at.bins = take(stage, bins * traits->bin_bytes);
}

// Room for several times the mean number of local minima in SK, e^(0.2 N).
static int basin_nodes(const Stage *stage, const Structure *structure, double factor) {
    return least(2 * (int64_t)(factor * (exp(0.2 * stage->space.spins) + 2) / 2), structure->symbolic.nodes);
}

static Stage red_black_stage(Stage stage, const Structure *structure, const Traits *traits) {
    stage.rung = RUNG_RED_BLACK;
    stage.pattern.nodes = basin_nodes(&stage, structure, 4);
    while (cube_pairs(&stage.space) < 2 * (stage.vector_bytes / sizeof(float))) stage.vector_bytes /= 2;
    const int pair_bits = log2_of(cube_pairs(&stage.space)),
              near_bits = pair_bits <= traits->cached_bits ? pair_bits : traits->near_bits;
    stage.near_bits = near_bits - log2_of(stage.vector_bytes / sizeof(float));
    stage.far_bits = pair_bits - near_bits;
    stage.far_passes = (stage.far_bits + traits->far_bits - 1) / traits->far_bits;
    return stage;
}

// Each stage has room for more close levels than the last. All but the first keep more Ritz vectors.
static Stage ritz_stage(Stage stage, const Structure *structure, Rung rung) {
    const int spare[] = {[RUNG_NARROW] = stage.space.states > 1 << 22 ? 1 : 3, [RUNG_WIDE] = 6, [RUNG_LAST] = 64};
    const int wanted = stage.space.folded && stage.levels > 1 ? 2 * stage.levels : stage.levels;
    stage.capacity = least(wanted + spare[rung], (int64_t)stage.space.true_states << stage.space.folded);
    stage.basis = rung == RUNG_NARROW || stage.preconditioner == PRECONDITION_NONE ? NARROW_BASIS : WIDE_BASIS;
    stage.rung = rung;
    if (stage.space.kind == SPACE_CUBE && rung != RUNG_LAST)
        stage.pattern.nodes = least(basin_nodes(&stage, structure, 16), MOST_BASIN_NODES / 2);
    if (stage.space.kind == SPACE_CUBE)
        while (stage.space.states < stage.vector_bytes / sizeof(double)) stage.vector_bytes /= 2;
    return stage;
}

void plan_ladder(Ladder *ladder, const teq_problem *problem, const Settings *settings, const Traits *traits,
                 bool folded) {
    const Structure *structure = problem->structure;
    const bool cube = problem->space == SPACE_CUBE, chain = problem->space == SPACE_GRAPH;
    const size_t states = problem->states >> folded;
    const Stage base = {
        .space = {.kind = problem->space,
                  .rule = chain ? RULE_METROPOLIS : settings->rule,
                  .true_states = states,
                  .states = cube ? states : (states + STATE_PADDING - 1) / STATE_PADDING * STATE_PADDING,
                  .spins = problem->spins,
                  .folded = folded,
                  .rows = problem->rows,
                  .columns = problem->columns,
                  .periodic = problem->periodic},
        .energy = {.input_size = problem->input_size,
                   .levels_apart = problem->levels_apart,
                   .calibrated = problem->calibrated && settings->rule != RULE_SYMMETRIC,
                   .plateaus = problem->plateaus},
        .temperature = chain ? 1 : settings->temperature,
        .preconditioner = settings->paper    ? PRECONDITION_NONE
                          : structure->exact ? PRECONDITION_EXACT
                                             : PRECONDITION_BASINS,
        .pattern.nodes = structure->symbolic.nodes,
        .inner_rate = chain ? (structure->exact ? INNER_RATE : structure->inner_rate)
                            : INNER_RATE / (settings->rule == RULE_GLAUBER ? 2 : 1) / fmax(1, problem->spins / 8.0),
        .tolerance = settings->tolerance,
        .max_iterations = settings->max_iterations,
        .levels = settings->levels,
        .vectors = settings->vectors,
        .vector_bytes = traits->vector_bytes,
    };
    ladder->stages = 0;
    // Under the symmetric rule a pair's two states need not be bound together, so basins of pairs can hide a barrier.
    const bool pairs_hold = settings->rule != RULE_SYMMETRIC || problem->levels_apart;
    if (!(settings->skipped_rungs >> RUNG_RED_BLACK & 1) && cube && pairs_hold && !settings->paper &&
        !settings->vectors && settings->levels == 1 && settings->tolerance >= 100 * RED_BLACK_FLOOR &&
        states >= 4 * (LEAST_VECTOR_BYTES / sizeof(float)))
        ladder->stage[ladder->stages++] = red_black_stage(base, structure, traits);
    for (Rung rung = RUNG_NARROW; rung < RUNGS; rung++)
        if (!(settings->skipped_rungs >> rung & 1)) ladder->stage[ladder->stages++] = ritz_stage(base, structure, rung);
    for (int i = 0; i < ladder->stages; i++) lay_out(&ladder->stage[i], structure, traits);
}

bool worth_climbing(const Stage *stage, Verdict verdict) {
    return verdict == VERDICT_CLUSTER || (verdict == VERDICT_RANGE && is_red_black(stage)) ||
           (verdict == VERDICT_PRECISION && stage->preconditioner != PRECONDITION_NONE);
}

enum { SLABS, ELIMINATIONS, INPUTS, SAMPLES, OUTCOMES, LEVELS, ACTIVE, REGIONS };

// Returns the total.
static size_t place_regions(const Stage *stage, size_t count, size_t at[REGIONS]) {
    const size_t lanes = (count + stage->width - 1) / stage->width * stage->width;
    const size_t bytes[REGIONS] = {count * stage->slab_bytes,
                                   lanes * stage->elimination_size * sizeof(double),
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
                   .eliminations = (double *)(memory + at[ELIMINATIONS]),
                   .active = (int *)(memory + at[ACTIVE])};
}
