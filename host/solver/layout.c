// Where each array of a sample lies, and each part of a batch.
#include "solver/layout.h"

#include "base/grounded.h"
#include "base/indexing.h"
#include "base/subspace.h"

#define MOST_INTERLEAVED 1e6 // entries of a factor; a larger one is eliminated alone, to save memory
enum {
    ALIGNMENT = 128,
    PACKED_ALIGNMENT = 16, // of the small arrays of a block, whose shared memory is dear
    LARGE_ARRAY = 4096,
    CACHE_SET_GAP = 35 * ALIGNMENT,
    SMALL_CACHE_SET_GAP = 5 * ALIGNMENT, // for a resident sample, which need only mind the first-level cache
    SUMS_OF_PAIRS = 12,                  // and one for each spin, or three for each mode
    PASSAGE_SUMS = 9,
    RAYLEIGH_SUMS = 6,
    MOST_NEAR_NODES = 64, // leaves 99 KiB of shared memory room for the steps of 16 spins
    SPIN_TABLE_STEPS = 2 * 16 + (MAX_SPINS / SPIN_GROUP_BITS << SPIN_GROUP_BITS),
};

static size_t round_up(size_t bytes, size_t unit) { return (bytes + unit - 1) / unit * unit; }
static size_t aligned(size_t bytes) { return round_up(bytes, ALIGNMENT); }

// Whether a GPU's block keeps the sample. The CPU's resident driver has no needs of its own.
static bool in_block(const Stage *stage) { return stage->residence.threads > 1; }
static size_t block_warps(const Stage *stage) { return (size_t)stage->residence.threads / WARP; }
static size_t real_bytes(const Stage *stage) { return stage->residence.in_floats ? sizeof(float) : sizeof(double); }

static size_t bin_bytes(const Stage *stage, const Traits *traits) {
    return (size_t)(stage->residence.in_floats ? traits->float_bin_bytes : traits->bin_bytes);
}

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

static int64_t full_entries(int64_t nodes) { return nodes * (nodes - 1) / 2; }

static size_t elimination_bytes(const Stage *stage, int64_t nodes, int64_t entries) {
    return (size_t)(NODE_ARRAYS * nodes + entries) * real_bytes(stage);
}

static void take_elimination(Stage *stage, const Structure *structure, const Traits *traits) {
    const int64_t nodes = stage->pattern.nodes;
    const int64_t entries = has_basins(stage) ? full_entries(nodes) : structure->symbolic.row_start[nodes];
    if (structure->interleaved && !has_basins(stage) && !has_pins(stage) && traits->width > 1 &&
        (double)entries <= MOST_INTERLEAVED) {
        stage->width = traits->width;
        stage->interleaved_size = NODE_ARRAYS * in_whole_runs(stage->pattern.nodes) + in_whole_runs(entries);
    } else {
        stage->at.elimination = take(stage, elimination_bytes(stage, nodes, entries));
        const size_t columns = (size_t)(has_basins(stage) ? nodes : structure->symbolic.longest_row);
        stage->has_panels = !traits->remote && columns >= SHORTEST_PANEL;
        if (stage->has_panels) stage->at.panel = take(stage, columns * PANEL_VECTORS * stage->vector_bytes);
    }
}

static void take_each_colour(Stage *stage, size_t at[2], size_t bytes) {
    for (int colour = RED; colour <= BLACK; colour++) at[colour] = take_whole(stage, bytes);
}

// The small arrays of both schemes on pairs.
static void lay_out_coarse_spaces(Stage *stage) {
    Layout *at = &stage->at;
    const size_t nodes = (size_t)stage->pattern.nodes, images = stage->deflates ? (size_t)stage->capacity : 0;
    at->small.table = take(stage, nodes * step_bytes(stage));
    at->small.old_sums = take(stage, nodes * real_bytes(stage));
    at->small.coarse_modes = take(stage, (COARSE_MODES + images) * nodes * real_bytes(stage));
    at->small.overlap = take(stage, 2 * images * sizeof(double));
    if (!stage->magnetises) return;
    at->small.spins = take(stage, (SPIN_ROWS + images) * stage->space.spins * real_bytes(stage));
    at->small.spin_table = take(stage, SPIN_TABLE_STEPS * step_bytes(stage));
}

// The sums by basin, of each warp or in bins; and an elimination for as many nodes as most samples have. The flows are
// summed before that is filled, so they may have it too.
static void lay_out_near_basins(Stage *stage, const Traits *traits) {
    if (!in_block(stage)) return;
    const size_t of_warps = block_warps(stage) * MOST_WARP_SUMS * step_bytes(stage),
                 of_bins = (size_t)stage->pattern.nodes * bin_bytes(stage, traits);
    stage->at.small.spare = take_whole(stage, of_warps > of_bins ? of_warps : of_bins);
    stage->near_nodes = stage->pattern.nodes < MOST_NEAR_NODES ? stage->pattern.nodes : MOST_NEAR_NODES;
    stage->at.near_elimination =
        take_whole(stage, elimination_bytes(stage, stage->near_nodes, full_entries(stage->near_nodes)));
    stage->spare_bytes = stage->slab_bytes - stage->at.small.spare;
}

// For values of `bytes` each.
static RateTables rate_tables(const Stage *stage, const Traits *traits, size_t bytes) {
    const size_t spins = (size_t)stage->space.spins, vector = (size_t)stage->vector_bytes;
    const size_t run = (size_t)1 << stage->lean.run_bits, lanes = traits->remote ? 1 : vector / bytes;
    const size_t items = cube_pairs(&stage->space) / (size_t)stage->tiles * bytes / vector / run;
    const size_t stride = round_up(spins + 1, lanes), lowers = (size_t)1 << LOWER_BITS;
    const size_t lower_bytes = lowers * stride * bytes, upper_bytes = (items + lowers - 1) / lowers * stride * bytes;
    const bool has_factors = !traits->remote || bytes == sizeof(double);
    RateTables at = {.stride = (int)stride};
    if (stage->energy.kind != ENERGY_COUPLINGS) return at;
    at.held_gain = spins * run * RATE_VARIANTS * vector;
    at.lower = at.held_gain + 2 * run * vector;
    at.upper = at.lower + lower_bytes;
    at.lower_factors = at.upper + upper_bytes;
    at.upper_factors = at.lower_factors + (has_factors ? lower_bytes : 0);
    at.at_hand = at.upper_factors + (has_factors ? 2 * upper_bytes : 0);
    at.bytes = aligned(at.at_hand + (traits->remote ? 0 : AT_HAND_VALUES * bytes));
    return at;
}

static void lay_out_rates(Stage *stage, const Traits *traits) {
    LeanShape *lean = &stage->lean;
    lean->in_floats = rate_tables(stage, traits, sizeof(float));
    lean->in_doubles = rate_tables(stage, traits, sizeof(double));
    const size_t with_patch = lean->in_floats.bytes + cube_pairs(&stage->space) / (size_t)stage->tiles * sizeof(float);
    lean->buffer_bytes = with_patch > lean->in_doubles.bytes ? with_patch : lean->in_doubles.bytes;
    lean->node_stride = room_for(stage, (size_t)stage->pattern.nodes * sizeof(float)) / sizeof(float);
    stage->at.small.lean_nodes = take(stage, LEAN_NODE_ARRAYS * lean->node_stride * sizeof(float));
    stage->at.small.rates = take(stage, stage->tiles == 1 ? lean->in_floats.bytes : 0);
}

// Eleven bytes for each state. The most used arrays come first.
static void lay_out_lean(Stage *stage, const Structure *structure, const Traits *traits) {
    Layout *at = &stage->at;
    const size_t pairs = cube_pairs(&stage->space), floats = pairs * sizeof(float),
                 rows = (size_t)stage->space.spins + 1;
    lay_out_coarse_spaces(stage);
    lay_out_rates(stage, traits);
    lay_out_near_basins(stage, traits);
    at->lean.p = take_whole(stage, floats);
    at->lean.t = take_whole(stage, floats);
    at->label = take_whole(stage, pairs * sizeof(uint16_t));
    at->pairs.residual[RED] = take_whole(stage, floats);
    at->lean.y = take_whole(stage, floats);
    at->lean.g = take_whole(stage, floats);
    at->lean.couplings = take(stage, rows * stage->lean.in_floats.stride * sizeof(float));
    at->lean.exact_couplings = take(stage, rows * stage->lean.in_doubles.stride * sizeof(double));
    at->lean.exact_rates = take_whole(stage, stage->tiles == 1 ? stage->lean.in_doubles.bytes : 0);
    if (stage->energy.kind == ENERGY_TABLE || stage->lean.keeps_weights)
        take_each_colour(stage, at->lean.weights, floats);
    if (stage->energy.kind == ENERGY_TABLE) take_each_colour(stage, at->lean.exact_weights, 2 * floats);
    if (proves(stage)) {
        at->boltzmann = take(stage, stage->space.states * sizeof(double));
        at->modes = take(stage, stage->capacity * stage->vector_stride);
    }
    take_elimination(stage, structure, traits);

    // The set-up borrows the arrays of the iteration.
    at->pairs.boltzmann[RED] = at->lean.p;
    at->pairs.boltzmann[BLACK] = at->lean.t;
    at->links[0] = at->lean.y;
    at->links[1] = at->keys[0] = at->pairs.residual[RED];
    at->keys[1] = at->lean.g;
}

// The most used arrays come first.
static void lay_out_red_black(Stage *stage, const Structure *structure, const Traits *traits) {
    Layout *at = &stage->at;
    const size_t pairs = cube_pairs(&stage->space), doubles = pairs * sizeof(double);
    lay_out_coarse_spaces(stage);
    lay_out_near_basins(stage, traits);
    at->boltzmann = at->pairs.boltzmann[RED] = take_whole(stage, 2 * doubles);
    at->pairs.boltzmann[BLACK] = at->boltzmann + doubles;
    take_each_colour(stage, at->red_black.step, doubles);
    at->label = take(stage, pairs * sizeof(uint16_t));
    at->red_black.outflow = take_whole(stage, doubles);
    take_each_colour(stage, at->pairs.residual, doubles);
    take_each_colour(stage, at->red_black.diagonal, doubles);
    at->modes = take_whole(stage, (keeps_modes(stage) ? stage->capacity : 1) * stage->vector_stride);
    take_elimination(stage, structure, traits);

    // The set-up borrows arrays of the iteration.
    for (int i = 0; i < 2; i++) {
        at->links[i] = at->pairs.residual[i];
        at->keys[i] = at->red_black.step[i];
    }
    at->exits = at->modes;
    at->strongest_edges = at->modes + doubles;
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
    at->exits = at->marks = at->keys[0];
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
    at->strongest_edges = at->modes; // a stage that needs these has room for several modes
    at->basin_sizes = at->modes + stage->vector_stride;
}

static void lay_out_rayleigh(Stage *stage, const Structure *structure, const Traits *traits) {
    Layout *at = &stage->at;
    at->small.old_sums = take(stage, stage->pattern.nodes * sizeof(double));
    at->boltzmann = take(stage, stage->space.states * sizeof(double));
    at->rayleigh_vectors = take(stage, RAYLEIGH_VECTORS * stage->vector_stride);
    lay_out_nodes(stage, structure, traits, at->rayleigh_vectors);
    at->strongest_edges = at->rayleigh_vectors + RAYLEIGH_P * stage->vector_stride;
    at->basin_sizes = at->rayleigh_vectors + RAYLEIGH_PRODUCT * stage->vector_stride;
}

static void lay_out_subspace(Stage *stage) {
    Layout *at = &stage->at;
    at->small.rotation = take(stage, rotation_size(stage->capacity) * sizeof(double));
    at->boltzmann = take(stage, stage->space.states * sizeof(double));
    at->modes = take(stage, 2 * (size_t)stage->capacity * stage->vector_stride);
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

// The statics need only the weights.
static void lay_out_curve(Stage *stage) {
    const int vectors = has_start(stage) ? CURVE_VECTORS : is_curve(stage) ? CURVE_START : 0;
    stage->at.boltzmann = take(stage, stage->space.states * sizeof(double));
    stage->at.curve_vectors = take(stage, vectors * stage->vector_stride);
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
    if (!finds_levels(stage)) return CURVE_SUMS + (is_curve(stage) ? 0 : sums_of_statics(stage));
    if (stage->kind == STAGE_RAYLEIGH) return RAYLEIGH_SUMS;
    if (stage->kind == STAGE_SUBSPACE) return subspace_sums(stage->capacity);
    const int for_proof = 2 * stage->most_held;
    if (!works_on_pairs(stage)) return stage->basis * (stage->basis + 1) + stage->capacity + for_proof;
    const int by_spin = stage->magnetises ? stage->space.spins : 0, by_mode = stage->deflates ? 3 * stage->capacity : 0;
    return SUMS_OF_PAIRS + (by_spin > by_mode ? by_spin : by_mode) + for_proof;
}

// With the totals of base/sums.h after them, where a team makes those.
static size_t parts_of_sums(const Stage *stage) {
    if (in_block(stage)) return block_warps(stage) + (stage->residence.in_floats ? 3 : 0);
    return stage->tiles > 1 ? (size_t)stage->tiles + 2 : 1;
}

static size_t tile_states(const Stage *stage, const Traits *traits) {
    if (is_lean(stage)) return stage->space.states >> (stage->lean.number_bits - stage->lean.place_bits);
    return works_on_pairs(stage) ? traits->red_black.tile_states : traits->tile_states;
}

void lay_out(Stage *stage, const Structure *structure, const Traits *traits) {
    Layout *at = &stage->at;
    const size_t nodes = (size_t)stage->pattern.nodes,
                 bins = has_basins(stage) ? (size_t)flow_count(stage, stage->pattern.nodes) : nodes;
    const size_t capacity = (size_t)stage->capacity;
    stage->width = 1;
    stage->vector_stride = room_for(stage, stage->space.states * sizeof(double));
    const size_t tile = tile_states(stage, traits);
    stage->tiles = is_resident(stage) ? 1 : (int)((stage->space.states + tile - 1) / tile);
    stage->sums_per_part = sums_per_part(stage);
    at->small.partial = take(stage, parts_of_sums(stage) * stage->sums_per_part * sizeof(double));
    at->small.found = take(stage, capacity * sizeof(Mode));
    at->small.coupling = take(stage, capacity * capacity * sizeof(double));
    if (has_basins(stage)) at->small.sums = take(stage, nodes * real_bytes(stage));
    if (has_basins(stage)) at->small.roots = take(stage, (nodes >> stage->space.folded) * sizeof(uint32_t));
    if (is_lean(stage))
        lay_out_lean(stage, structure, traits);
    else if (works_on_pairs(stage))
        lay_out_red_black(stage, structure, traits);
    else if (stage->kind == STAGE_RAYLEIGH)
        lay_out_rayleigh(stage, structure, traits);
    else if (stage->kind == STAGE_SUBSPACE)
        lay_out_subspace(stage);
    else if (is_passage(stage))
        lay_out_passage(stage, structure, traits);
    else if (finds_levels(stage))
        lay_out_ritz(stage, structure, traits);
    else
        lay_out_curve(stage);
    if (has_basins(stage)) at->flows = take(stage, bins * real_bytes(stage));
    if (has_basins(stage)) at->bins = take(stage, bins * bin_bytes(stage, traits));
    if (stage->tiles > 1) at->finished_tiles = take(stage, sizeof(int));
    if (proves(stage)) lay_out_proof(stage);
    stage->slab_bytes =
        aligned(stage->slab_bytes > stage->drawing.slab_bytes ? stage->slab_bytes : stage->drawing.slab_bytes);
}

enum { SLABS, INTERLEAVED, DRAWN_FROM, INPUTS, OBSERVED, PINS, SAMPLES, OUTCOMES, LEVELS, ACTIVE, REGIONS };

// Returns the total.
static size_t place_regions(const Stage *stage, size_t count, size_t at[REGIONS]) {
    const size_t lanes = (count + stage->width - 1) / stage->width * stage->width;
    const bool teams_have_slabs = is_resident(stage) && !stage->residence.has_two_kernels;
    const size_t teams = (size_t)stage->residence.teams, slabs = teams_have_slabs && teams < count ? teams : count;
    const size_t drawn_from = stage->drawing.couplings ? stage->drawing.couplings * sizeof(double) : sizeof(uint64_t);
    const size_t bytes[REGIONS] = {slabs * stage->slab_bytes,
                                   lanes * stage->interleaved_size * sizeof(double),
                                   draws_inputs(stage) ? count * drawn_from : 0,
                                   count * stage->energy.input_size * sizeof(double),
                                   stage->observable.kind == OBSERVE_VALUES ? stage->space.true_states * sizeof(double)
                                                                            : 0,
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
        if (batch_bytes(stage, middle) <= bytes)
            fits = middle;
        else
            too_many = middle;
    }
    return fits;
}

Batch make_batch(const Stage *stage, int count, char *memory) {
    size_t at[REGIONS];
    place_regions(stage, (size_t)count, at);
    return (Batch){.count = count,
                   .drawn_from = memory + at[DRAWN_FROM],
                   .inputs = (double *)(memory + at[INPUTS]),
                   .observed = (double *)(memory + at[OBSERVED]),
                   .pins = (uint32_t *)(memory + at[PINS]),
                   .samples = (Sample *)(memory + at[SAMPLES]),
                   .outcomes = (Outcome *)(memory + at[OUTCOMES]),
                   .levels = (double *)(memory + at[LEVELS]),
                   .slabs = memory + at[SLABS],
                   .interleaved = (double *)(memory + at[INTERLEAVED]),
                   .active = (int *)(memory + at[ACTIVE])};
}
