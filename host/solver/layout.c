// Where each array of a sample lies, and each part of a batch.
#include "solver/layout.h"

#include "base/grounded.h"
#include "base/indexing.h"

#define MOST_INTERLEAVED 1e6 // entries of a factor; a larger one is eliminated alone, to save memory
enum {
    ALIGNMENT = 128,
    PACKED_ALIGNMENT = 16, // of the small arrays of a block, whose shared memory is dear
    LARGE_ARRAY = 4096,
    CACHE_SET_GAP = 35 * ALIGNMENT,
    SMALL_CACHE_SET_GAP = 5 * ALIGNMENT, // for a resident sample, which need only mind the first-level cache
    RED_BLACK_SUMS = 12,                 // and one for each spin, or three for each mode
    PASSAGE_SUMS = 9,
    SPIN_TABLE_STEPS = 2 * 16 + (MAX_SPINS / SPIN_GROUP_BITS << SPIN_GROUP_BITS),
};

static size_t round_up(size_t bytes, size_t unit) { return (bytes + unit - 1) / unit * unit; }
static size_t aligned(size_t bytes) { return round_up(bytes, ALIGNMENT); }

// Whether a GPU's block keeps the sample. The CPU's resident driver has no needs of its own.
static bool in_block(const Stage *stage) { return stage->residence.threads > 1; }
static size_t block_warps(const Stage *stage) { return (size_t)stage->residence.threads / WARP; }
static size_t real_bytes(const Stage *stage) { return stage->residence.in_floats ? sizeof(float) : sizeof(double); }

// An array's room. The gap keeps large arrays out of each other's cache sets, and lets lattice loads pass their ends.
static size_t room_for(const Stage *stage, size_t bytes) {
    if (in_block(stage)) return round_up(bytes, PACKED_ALIGNMENT);
    if (bytes < LARGE_ARRAY) return aligned(bytes) + (stage->space.columns ? ALIGNMENT : 0);
    return aligned(bytes) + (is_resident(stage) ? SMALL_CACHE_SET_GAP : CACHE_SET_GAP);
}

static size_t take(Stage *stage, size_t bytes) {
    const size_t at = stage->slab_bytes;
    stage->slab_bytes += room_for(stage, bytes);
    return at;
}

static void allow_cut(Stage *stage) {
    stage->slab_bytes = aligned(stage->slab_bytes);
    stage->residence.cut[stage->residence.cuts++] = stage->slab_bytes;
}

// For an array that the slab may be cut after.
static size_t take_whole(Stage *stage, size_t bytes) {
    const size_t at = take(stage, bytes);
    allow_cut(stage);
    return at;
}

// In a block the two colours adjoin, so that they can serve as one array of doubles.
static void take_both_colours(Stage *stage, size_t at[2], size_t bytes) {
    at[RED] = take(stage, bytes);
    at[BLACK] = take_whole(stage, bytes);
}

static void take_elimination(Stage *stage, const Structure *structure, const Traits *traits) {
    const int64_t nodes = stage->pattern.nodes;
    const int64_t entries = has_basins(stage) ? nodes * (nodes - 1) / 2 : structure->symbolic.row_start[nodes];
    if (structure->interleaved && !has_basins(stage) && !has_pins(stage) && traits->width > 1 &&
        (double)entries <= MOST_INTERLEAVED) {
        stage->width = traits->width;
        stage->interleaved_size = NODE_ARRAYS * in_whole_runs(stage->pattern.nodes) + in_whole_runs(entries);
    } else {
        stage->at.elimination =
            take_whole(stage, ((size_t)NODE_ARRAYS * stage->pattern.nodes + entries) * real_bytes(stage));
        const size_t columns = (size_t)(has_basins(stage) ? nodes : structure->symbolic.longest_row);
        stage->has_panels = !traits->remote && columns >= SHORTEST_PANEL;
        if (stage->has_panels) stage->at.panel = take(stage, columns * PANEL_VECTORS * stage->vector_bytes);
    }
}

// Both colours in one array of doubles.
static size_t take_doubles(Stage *stage, size_t of_colour[2]) {
    const size_t half = cube_pairs(&stage->space) * sizeof(double);
    of_colour[RED] = take_whole(stage, 2 * half);
    of_colour[BLACK] = of_colour[RED] + half;
    return of_colour[RED];
}

static void take_each_colour(Stage *stage, size_t at[2], size_t bytes) {
    for (int colour = RED; colour <= BLACK; colour++) at[colour] = take_whole(stage, bytes);
}

// The most used arrays come first.
static void lay_out_red_black(Stage *stage, const Structure *structure, const Traits *traits) {
    Layout *at = &stage->at;
    const size_t pairs = cube_pairs(&stage->space), steps = pairs * step_bytes(stage);
    const size_t nodes = (size_t)stage->pattern.nodes;
    at->small.table = take(stage, nodes * step_bytes(stage));
    at->small.old_sums = take(stage, nodes * real_bytes(stage));
    const size_t images = stage->deflates ? (size_t)stage->capacity : 0;
    at->small.coarse_modes = take(stage, (COARSE_MODES + images) * nodes * real_bytes(stage));
    at->small.overlap = take(stage, 2 * images * sizeof(double));
    if (stage->magnetises) {
        at->small.spins = take(stage, (SPIN_ROWS + images) * stage->space.spins * real_bytes(stage));
        at->small.spin_table = take(stage, SPIN_TABLE_STEPS * step_bytes(stage));
    }
    // Each warp's sums by basin. The flows are summed before the elimination is filled, so they may have that too.
    at->small.spare = take_whole(stage, block_warps(stage) * (nodes >> stage->space.folded) * step_bytes(stage));
    take_elimination(stage, structure, traits);
    stage->spare_bytes = stage->slab_bytes - at->small.spare;

    if (stage->rung == RUNG_FLOATS)
        take_each_colour(stage, at->red_black.boltzmann, steps);
    else
        at->boltzmann = take_doubles(stage, at->red_black.boltzmann);
    take_both_colours(stage, at->red_black.step, steps);
    at->label = take(stage, pairs * sizeof(uint16_t));
    at->red_black.outflow = take_whole(stage, steps);
    take_both_colours(stage, at->red_black.residual, steps);
    take_each_colour(stage, at->red_black.diagonal, steps);
    if (in_block(stage)) {
        take_each_colour(stage, at->red_black.f, pairs * sizeof(double));
    } else {
        at->modes = take_doubles(stage, at->red_black.f);
        stage->slab_bytes = at->modes + (keeps_modes(stage) ? stage->capacity : 1) * stage->vector_stride;
    }
    if (stage->rung == RUNG_FLOATS) at->boltzmann = take(stage, stage->space.states * sizeof(double));

    // The set-up and the conclusion borrow arrays of the iteration.
    for (int i = 0; i < 2; i++) {
        at->links[i] = at->red_black.residual[i];
        at->keys[i] = at->red_black.step[i];
        at->red_black.exact_f[i] = at->red_black.f[i];
    }
    at->exits = at->red_black.f[RED];
    at->strongest_edges = at->red_black.f[BLACK];
    if (!stage->residence.in_floats) return;
    at->red_black.exact_f[RED] = at->red_black.step[RED];
    at->red_black.exact_f[BLACK] = at->red_black.residual[RED];
}

// For a stage in doubles. Its set-up borrows two vectors.
static void lay_out_nodes(Stage *stage, const Structure *structure, const Traits *traits, size_t borrowed) {
    Layout *at = &stage->at;
    if (has_basins(stage)) at->label = take(stage, stage->space.states * sizeof(uint16_t));
    if (has_basins(stage) && has_pins(stage)) at->pinned_weights = take(stage, stage->pins.pinned * sizeof(double));
    if (has_nodes(stage) || stage->counts_levels) take_elimination(stage, structure, traits);
    for (size_t i = 0; i < 2; i++) {
        at->links[i] = borrowed + i * stage->space.states * sizeof(uint32_t);
        at->keys[i] = at->links[i] + stage->vector_stride;
    }
    at->exits = at->keys[0];
}

static void lay_out_ritz(Stage *stage, const Structure *structure, const Traits *traits) {
    Layout *at = &stage->at;
    const size_t bytes = stage->space.states * sizeof(double), capacity = (size_t)stage->capacity;
    at->small.overlap = take(stage, (capacity + 1) * sizeof(double));
    at->small.rotated = take(stage, capacity * capacity * sizeof(double));
    at->small.rotation = take(stage, capacity * capacity * sizeof(double));
    at->small.mixture = take(stage, sizeof(double[WIDE_BASIS][WIDE_BASIS]));

    at->boltzmann = take(stage, bytes);
    at->ritz.search = take(stage, (stage->basis - 1) * stage->vector_stride);
    at->modes = take(stage, capacity * stage->vector_stride);
    at->ritz.diagonal = take(stage, bytes);
    lay_out_nodes(stage, structure, traits, at->ritz.search);
}

static void lay_out_passage(Stage *stage, const Structure *structure, const Traits *traits) {
    Layout *at = &stage->at;
    const int own_vectors = PASSAGE_LOAD + (stage->question == QUESTION_TIME);
    at->passage = take(stage, sizeof(Passage));
    at->grounded.scalars = take(stage, sizeof(Grounded));
    at->boltzmann = take(stage, stage->space.states * sizeof(double));
    at->grounded.vectors = take(stage, (GROUNDED_OWN_VECTORS + own_vectors) * stage->vector_stride);
    lay_out_nodes(stage, structure, traits, at->grounded.vectors);
}

static void lay_out_proof(Stage *stage) {
    Layout *at = &stage->at;
    const size_t held = (size_t)stage->most_held;
    at->grounded.scalars = take(stage, sizeof(Grounded));
    at->grounded.held = take(stage, held * sizeof(Held));
    at->proof.scalars = take(stage, sizeof(Proof));
    at->proof.columns = take(stage, held * sizeof(Column));
    at->proof.matrix = take(stage, held * held * sizeof(double));
    at->proof.factor = take(stage, held * held * sizeof(double));
    at->grounded.vectors = take(stage, (GROUNDED_OWN_VECTORS + 1 + held) * stage->vector_stride); // the 1 is the mode
}

static int sums_per_part(const Stage *stage) {
    if (is_passage(stage)) return PASSAGE_SUMS;
    const int for_proof = 2 * stage->most_held;
    if (!is_red_black(stage)) return stage->basis * (stage->basis + 1) + stage->capacity + for_proof;
    const int by_spin = stage->magnetises ? stage->space.spins : 0, by_mode = stage->deflates ? 3 * stage->capacity : 0;
    return RED_BLACK_SUMS + (by_spin > by_mode ? by_spin : by_mode) + for_proof;
}

// Several tiles have two more, for their totals and maxima.
static size_t parts_of_sums(const Stage *stage) {
    return in_block(stage) ? block_warps(stage) : stage->tiles > 1 ? (size_t)stage->tiles + 2 : 1;
}

void lay_out(Stage *stage, const Structure *structure, const Traits *traits) {
    Layout *at = &stage->at;
    const size_t nodes = (size_t)stage->pattern.nodes, bins = has_basins(stage) ? nodes * nodes : nodes;
    const size_t capacity = (size_t)stage->capacity;
    stage->width = 1;
    stage->vector_stride = room_for(stage, stage->space.states * sizeof(double));
    stage->tiles =
        is_resident(stage) ? 1 : (int)((stage->space.states + traits->tile_states - 1) / traits->tile_states);
    stage->sums_per_part = sums_per_part(stage);
    at->small.partial = take(stage, parts_of_sums(stage) * stage->sums_per_part * sizeof(double));
    at->small.found = take(stage, capacity * sizeof(Mode));
    at->small.coupling = take(stage, capacity * capacity * sizeof(double));
    if (has_basins(stage)) at->small.sums = take(stage, nodes * real_bytes(stage));
    if (has_basins(stage)) at->small.roots = take(stage, (nodes >> stage->space.folded) * sizeof(uint32_t));
    (is_red_black(stage) ? lay_out_red_black
     : is_passage(stage) ? lay_out_passage
                         : lay_out_ritz)(stage, structure, traits);
    if (has_basins(stage)) at->flows = take(stage, bins * real_bytes(stage));
    if (has_basins(stage)) at->bins = take(stage, bins * traits->bin_bytes);
    if (stage->tiles > 1) at->finished_tiles = take(stage, sizeof(int));
    if (proves(stage)) lay_out_proof(stage);
    stage->slab_bytes = aligned(stage->slab_bytes > stage->drawing_bytes ? stage->slab_bytes : stage->drawing_bytes);
}

enum { SLABS, INTERLEAVED, NUMBERS, INPUTS, PINS, SAMPLES, OUTCOMES, LEVELS, ACTIVE, REGIONS };

// Returns the total.
static size_t place_regions(const Stage *stage, size_t count, size_t at[REGIONS]) {
    const size_t lanes = (count + stage->width - 1) / stage->width * stage->width;
    const size_t teams = (size_t)stage->residence.teams, slabs = is_resident(stage) && teams < count ? teams : count;
    const size_t bytes[REGIONS] = {slabs * stage->slab_bytes,
                                   lanes * stage->interleaved_size * sizeof(double),
                                   draws_inputs(stage) ? count * sizeof(uint64_t) : 0,
                                   count * stage->energy.input_size * sizeof(double),
                                   count * stage->pins.listed * sizeof(uint32_t),
                                   slabs * sizeof(Sample),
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
    if (is_resident(stage) && wanted > stage->residence.most_samples) wanted = stage->residence.most_samples;
    if (batch_bytes(stage, wanted) <= bytes) return wanted;
    int fits = 0;
    for (int too_many = wanted; too_many - fits > 1;) {
        const int middle = fits + (too_many - fits) / 2;
        *(batch_bytes(stage, middle) <= bytes ? &fits : &too_many) = middle;
    }
    return fits;
}

Batch make_batch(const Stage *stage, int count, char *memory) {
    size_t at[REGIONS];
    place_regions(stage, (size_t)count, at);
    return (Batch){.count = count,
                   .numbers = (uint64_t *)(memory + at[NUMBERS]),
                   .inputs = (double *)(memory + at[INPUTS]),
                   .pins = (uint32_t *)(memory + at[PINS]),
                   .samples = (Sample *)(memory + at[SAMPLES]),
                   .outcomes = (Outcome *)(memory + at[OUTCOMES]),
                   .levels = (double *)(memory + at[LEVELS]),
                   .slabs = memory + at[SLABS],
                   .interleaved = (double *)(memory + at[INTERLEAVED]),
                   .active = (int *)(memory + at[ACTIVE])};
}
