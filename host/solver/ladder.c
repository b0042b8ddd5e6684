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
static size_t room_for(const Batch *b, size_t bytes) {
    return aligned(bytes) + (bytes >= 4096 ? 35 * ALIGNMENT : b->space == SPACE_LATTICE ? ALIGNMENT : 0);
}

static size_t take(Batch *b, size_t bytes) {
    const size_t at = b->slab_bytes;
    b->slab_bytes += room_for(b, bytes);
    return at;
}

static void lay_out_red_black(Batch *b) {
    const size_t floats = cube_pairs(b) * sizeof(float), nodes = (size_t)b->pattern.nodes;
    for (int colour = RED; colour <= BLACK; colour++) {
        b->at.red_black.boltzmann[colour] = take(b, floats);
        b->at.red_black.diagonal[colour] = take(b, floats);
        b->at.scratch[colour] = b->at.red_black.residual[colour] = take(b, floats);
        b->at.scratch[2 + colour] = b->at.red_black.step[colour] = take(b, floats);
        b->at.red_black.f[colour] = take(b, 2 * floats);
    }
    b->at.red_black.pull = take(b, floats);
    b->at.label = take(b, cube_pairs(b) * sizeof(uint16_t));
    b->at.red_black.table = take(b, nodes * sizeof(float));
    b->at.red_black.old_sums = take(b, nodes * sizeof(double));
    b->at.red_black.coarse_modes = take(b, COARSE_MODES * nodes * sizeof(double));
}

static void lay_out_ritz(Batch *b) {
    const size_t bytes = b->states * sizeof(double), room = room_for(b, bytes), capacity = (size_t)b->capacity;
    b->at.ritz.vector_bytes = room;
    b->at.ritz.diagonal = take(b, bytes);
    b->at.ritz.modes = take(b, capacity * room);
    b->at.ritz.search = take(b, (b->basis - 1) * room);
    for (size_t i = 0; i < 4; i++) b->at.scratch[i] = b->at.ritz.search + i / 2 * room + i % 2 * (bytes / 2);
    if (b->space == SPACE_CUBE) b->at.label = take(b, b->states * sizeof(uint16_t));
    b->at.ritz.found = take(b, capacity * sizeof(Mode));
    b->at.ritz.overlap = take(b, (capacity + 1) * sizeof(double));
    b->at.ritz.coupling = take(b, capacity * capacity * sizeof(double));
    b->at.ritz.rotation = take(b, capacity * capacity * sizeof(double));
    b->at.ritz.ritz = take(b, sizeof(double[WIDE_BASIS][WIDE_BASIS]));
}

static void lay_out(Batch *b, const Structure *structure, const Traits *traits) {
    const size_t nodes = (size_t)b->pattern.nodes, bins = b->space == SPACE_CUBE ? nodes * nodes : nodes;
    b->tiles = (int)((b->states + traits->tile_states - 1) / traits->tile_states);
    b->sums_per_tile = b->red_black ? RED_BLACK_SUMS : b->basis * (b->basis + 1) + b->capacity;
    b->at.partial = take(b, (size_t)(b->tiles > 1 ? b->tiles + 2 : 1) * b->sums_per_tile * sizeof(double));
    b->at.boltzmann = take(b, b->states * sizeof(double));
    (b->red_black ? lay_out_red_black : lay_out_ritz)(b);
    b->width = 1;
    if (b->preconditioner == PRECONDITION_NONE) return;
    const int64_t entries = structure->symbolic.row_start[nodes];
    b->elimination_size = NODE_ARRAYS * nodes + entries;
    if (b->space == SPACE_LATTICE && (double)entries <= MOST_INTERLEAVED) b->width = traits->width;
    if (b->preconditioner == PRECONDITION_EXACT) return;
    b->at.sums = take(b, nodes * sizeof(double));
    b->at.roots = take(b, nodes * sizeof(uint32_t));
    if (b->space == SPACE_CUBE) b->at.flows = take(b, bins * sizeof(double));
    b->at.bins = take(b, bins * traits->bin_bytes);
}

// Room for several times the mean number of local minima in SK, e^(0.2 N).
static int basin_nodes(const Batch *b, const Structure *structure, double factor) {
    return least(2 * (int64_t)(factor * (exp(0.2 * b->spins) + 2) / 2), structure->symbolic.nodes);
}

static Batch red_black_stage(Batch b, const Structure *structure, const Traits *traits) {
    b.rung = RUNG_RED_BLACK;
    b.red_black = true;
    b.pattern.nodes = basin_nodes(&b, structure, 4);
    while (cube_pairs(&b) < 2 * (b.vector_bytes / sizeof(float))) b.vector_bytes /= 2;
    const int pair_bits = log2_of(cube_pairs(&b)),
              near_bits = pair_bits <= traits->cached_bits ? pair_bits : traits->near_bits;
    b.near_bits = near_bits - log2_of(b.vector_bytes / sizeof(float));
    b.far_passes = (pair_bits - near_bits + traits->far_bits - 1) / traits->far_bits;
    return b;
}

// Each stage has room for more close levels than the last. All but the first keep more Ritz vectors.
static Batch ritz_stage(Batch b, const Structure *structure, Rung rung) {
    const int spare[] = {[RUNG_NARROW] = b.states > 1 << 22 ? 1 : 3, [RUNG_WIDE] = 6, [RUNG_LAST] = 64};
    const int wanted = b.folded && b.levels > 1 ? 2 * b.levels : b.levels;
    b.capacity = least(wanted + spare[rung], (int64_t)b.true_states << b.folded);
    b.basis = rung == RUNG_NARROW || b.preconditioner == PRECONDITION_NONE ? NARROW_BASIS : WIDE_BASIS;
    b.rung = rung;
    if (b.space == SPACE_CUBE && rung != RUNG_LAST)
        b.pattern.nodes = least(basin_nodes(&b, structure, 16), MOST_BASIN_NODES / 2);
    if (b.space == SPACE_CUBE)
        while (b.states < b.vector_bytes / sizeof(double)) b.vector_bytes /= 2;
    return b;
}

void plan_ladder(Ladder *ladder, const teq_problem *problem, const Settings *settings, const Traits *traits,
                 bool folded) {
    const Structure *structure = problem->structure;
    const bool cube = problem->space == SPACE_CUBE, chain = problem->space == SPACE_GRAPH;
    const size_t states = problem->states >> folded;
    const Batch base = {
        .space = problem->space,
        .rule = chain ? RULE_METROPOLIS : settings->rule,
        .temperature = chain ? 1 : settings->temperature,
        .true_states = states,
        .states = cube ? states : (states + STATE_PADDING - 1) / STATE_PADDING * STATE_PADDING,
        .spins = problem->spins,
        .folded = folded,
        .levels_apart = problem->levels_apart,
        .calibrated = problem->calibrated && settings->rule != RULE_SYMMETRIC,
        .plateaus = problem->plateaus,
        .rows = problem->rows,
        .columns = problem->columns,
        .periodic = problem->periodic,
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
        .input_size = problem->input_size,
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

bool worth_climbing(const Batch *stage, Verdict verdict) {
    return verdict == VERDICT_CLUSTER || (verdict == VERDICT_RANGE && stage->red_black) ||
           (verdict == VERDICT_PRECISION && stage->preconditioner != PRECONDITION_NONE);
}

enum { SLABS, ELIMINATIONS, INPUTS, SAMPLES, OUTCOMES, RESULTS, ACTIVE, REGIONS };

// Returns the total.
static size_t place_regions(const Batch *b, size_t count, size_t at[REGIONS]) {
    const size_t lanes = (count + b->width - 1) / b->width * b->width;
    const size_t bytes[REGIONS] = {count * b->slab_bytes,
                                   lanes * b->elimination_size * sizeof(double),
                                   count * b->input_size * sizeof(double),
                                   count * sizeof(Sample),
                                   count * sizeof(Outcome),
                                   count * b->levels * sizeof(double),
                                   count * sizeof(int)};
    size_t total = 0;
    for (int region = 0; region < REGIONS; region++) {
        at[region] = total;
        total += aligned(bytes[region]);
    }
    return total;
}

size_t batch_bytes(const Batch *stage, int count) {
    size_t at[REGIONS];
    return place_regions(stage, (size_t)count, at);
}

int samples_that_fit(const Batch *stage, int wanted, size_t bytes) {
    int fits = 0;
    for (int too_many = wanted + 1; too_many - fits > 1;) {
        const int middle = fits + (too_many - fits) / 2;
        *(batch_bytes(stage, middle) <= bytes ? &fits : &too_many) = middle;
    }
    return fits;
}

Batch make_batch(const Batch *stage, int count, char *memory, const Placed *placed) {
    size_t at[REGIONS];
    place_regions(stage, (size_t)count, at);
    Batch b = *stage;
    b.count = count;
    b.slabs = memory + at[SLABS];
    b.eliminations = (double *)(memory + at[ELIMINATIONS]);
    b.inputs = (double *)(memory + at[INPUTS]);
    b.samples = (Sample *)(memory + at[SAMPLES]);
    b.outcomes = (Outcome *)(memory + at[OUTCOMES]);
    b.results = (double *)(memory + at[RESULTS]);
    b.active = (int *)(memory + at[ACTIVE]);
    b.pattern = placed->pattern;
    b.pattern.nodes = stage->pattern.nodes;
    b.graph = placed->graph;
    b.exits = placed->exits;
    return b;
}
