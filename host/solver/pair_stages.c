// Sizes the stages of the lean and the red-black scheme, and chooses their driver.
#include "solver/pair_stages.h"

#include <math.h>

#include "base/indexing.h"

#define SYMMETRIC_SPAN 4.0 // for each spin; colder than this, that rule pulls the states of a pair apart
#define CHEAP_NODES 2.5    // times the root of the states; the time of random energies is flat from 2 to 3
#define ALWAYS_CHEAP_NODES 128
enum { LEAST_LEAN_VECTORS = 4, MOST_NARROW_LINKS = 1 << 30 };
enum { LEAST_MAGNETISED_STATES = 1 << 10 }; // a smaller sample gains fewer steps than the spins' sums cost
enum { MOST_DEFLATED_STATES = 1 << 26 };    // for one level, where that only saves time
enum { IMPATIENT_ITERATIONS = 16 };
enum { NARROWEST_VECTOR = 16, SPARE_RED_BLACK_MODES = 2 };

int basin_nodes(const Stage *stage, double factor) {
    const bool is_alone = !has_numbered_states(stage); // otherwise the last stage has room for all
    const int most = least(stage->pattern.nodes, is_alone ? MOST_BASIN_NODES : MOST_BASIN_NODES / 2);
    return least(2 * (int64_t)(factor * stage->energy.minima / 2), most);
}

// As many as cost a fraction of an iteration on the states. A table of energies may have far more basins.
static int cheap_nodes(const Stage *stage) {
    const double nodes = fmax(ALWAYS_CHEAP_NODES, CHEAP_NODES * sqrt((double)stage->space.states));
    return least(2 * (int64_t)(nodes / 2), least(stage->pattern.nodes, MOST_BASIN_NODES / 2));
}

// Under the symmetric rule a pair's two states need not be bound together, so basins of pairs can hide a barrier.
// Then only warm samples of random couplings are safe. 0 if no sample is.
static double span_limit_of_pairs(const Stage *stage) {
    const double limit = is_lean(stage) && stage->energy.kind == ENERGY_TABLE ? LEAN_SPAN : DOUBLE_SPAN;
    if (stage->space.rule != RULE_SYMMETRIC) return limit;
    const bool is_mild = stage->energy.levels_apart && stage->energy.kind == ENERGY_COUPLINGS;
    return is_mild ? fmin(limit, SYMMETRIC_SPAN * stage->space.spins) : 0;
}

static bool pairs_serve(const Stage *stage) {
    return stage->space.kind == SPACE_CUBE && has_basins(stage) && !has_pins(stage) && span_limit_of_pairs(stage) > 0;
}

static bool has_dear_basins(const Stage *stage) {
    return stage->energy.kind == ENERGY_TABLE && 4 * stage->energy.minima > cheap_nodes(stage);
}

static int nodes_of_pairs(const Stage *stage) {
    return has_dear_basins(stage) ? cheap_nodes(stage) : basin_nodes(stage, is_lean(stage) ? 4 : 16);
}

static bool is_worth_magnetising(const Stage *stage, size_t tile_states) {
    return stage->space.states >= LEAST_MAGNETISED_STATES &&
           tile_states / 2 >= SPIN_BLOCK * (stage->vector_bytes / step_bytes(stage));
}

// ---- The lean scheme ----

bool lean_serves(const Stage *stage) {
    const bool fills_items = cube_pairs(&stage->space) * sizeof(float) >= (size_t)LEAST_LEAN_VECTORS * NARROWEST_VECTOR;
    return pairs_serve(stage) && stage->levels == 1 && !stage->vectors && fills_items;
}

static int lean_run_bits(const Stage *stage, const Traits *traits) {
    if (!traits->remote) return CPU_LEAN_RUN_BITS;
    if (!has_plain_rates(stage)) return 0;
    if (!is_resident(stage)) return stage->space.states < SMALLEST_LEAN_TILE ? 0 : BATCH_RUN_BITS;
    return stage->space.states <= MOST_SMALL_STATES || proves(stage) ? 0 : RESIDENT_RUN_BITS;
}

static void shape_lean(Stage *stage, const Settings *settings, const Traits *traits) {
    const size_t pairs = cube_pairs(&stage->space);
    stage->capacity = 2; // the level, and one of the other sector or room for a gap test
    stage->span_limit = span_limit_of_pairs(stage);
    stage->least_top_exponent = LEAN_TOP;
    while (pairs * sizeof(float) < (size_t)LEAST_LEAN_VECTORS * stage->vector_bytes) stage->vector_bytes /= 2;
    stage->magnetises = is_worth_magnetising(stage, traits->lean.tile_states);
    LeanShape *lean = &stage->lean;
    const size_t tile_states = has_plain_rates(stage) ? traits->lean.tile_states : traits->lean.general_tile_states;
    const int tile_bits =
        is_resident(stage) || stage->space.states < tile_states ? 0 : log2_of(stage->space.states / tile_states);
    lean->cost = (float)(2 * M_LOG2E * stage->slope);
    lean->run_bits = lean_run_bits(stage, traits);
    lean->number_bits = log2_of(pairs * sizeof(float) / (size_t)stage->vector_bytes) - lean->run_bits;
    lean->place_bits = lean->number_bits - tile_bits;
    lean->high_bits = log2_of(pairs) > traits->lean.cached_bits ? least(traits->lean.high_bits, tile_bits) : 0;
    lean->strip_bits = lean->place_bits - lean->high_bits;
    lean->keeps_weights = stage->energy.kind == ENERGY_COUPLINGS && stage->space.states <= traits->lean.weighed_states;
    lean->has_wide_links = pairs > MOST_NARROW_LINKS || (settings->in_miniature && !is_resident(stage));
}

// ---- The red-black scheme ----

static bool fills_vectors(const Stage *stage, int vector_bytes) {
    return cube_pairs(&stage->space) * sizeof(double) >= (size_t)2 * CPU_RUN(vector_bytes) * vector_bytes;
}

bool red_black_serves(const Stage *stage) {
    const bool has_few_levels =
        stage->levels == 1 || stage->levels <= least(MOST_RED_BLACK_LEVELS, (int64_t)stage->space.states / 16);
    return pairs_serve(stage) && has_few_levels && fills_vectors(stage, NARROWEST_VECTOR);
}

// The modes that it must have room for. A fold has an even and an odd sector, and each may hold all the wanted levels.
static int red_black_capacity(const Stage *stage) {
    const int sectors = stage->space.folded ? 2 : 1;
    if (stage->levels > 1) return sectors * stage->levels + SPARE_RED_BLACK_MODES;
    const bool needs_second_mode = stage->space.folded || stage->deflates;
    return needs_second_mode ? 2 : 1;
}

static void shape_red_black(Stage *stage, const Traits *traits) {
    const bool tests_beside_level = !stage->energy.levels_apart && stage->space.states <= MOST_DEFLATED_STATES;
    stage->deflates = stage->levels > 1 || tests_beside_level;
    stage->capacity = red_black_capacity(stage);
    stage->span_limit = span_limit_of_pairs(stage);
    while (!fills_vectors(stage, stage->vector_bytes)) stage->vector_bytes /= 2;
    stage->magnetises = is_worth_magnetising(stage, traits->red_black.tile_states);
    const int pair_bits = log2_of(cube_pairs(&stage->space)), far_bits = traits->red_black.far_bits;
    if (!is_resident(stage) && pair_bits > traits->red_black.cached_bits) {
        stage->far_passes = (pair_bits - traits->red_black.near_bits + far_bits - 1) / far_bits;
        stage->far_bits = least(stage->far_passes * far_bits, pair_bits - traits->red_black.least_near_bits);
    }
    stage->near_bits = pair_bits - stage->far_bits - log2_of(stage->vector_bytes / sizeof(double));
}

// ---- Either of those, for one driver or the other ----

static Stage stage_on_pairs(Stage stage, int nodes, const Settings *settings, const Structure *structure,
                            const Traits *traits) {
    stage.merges = !is_lean(&stage) && has_dear_basins(&stage);
    stage.pattern.nodes = nodes;
    is_lean(&stage) ? shape_lean(&stage, settings, traits) : shape_red_black(&stage, traits);
    lay_out(&stage, structure, traits);
    return stage;
}

// A resident driver keeps no sample's vectors. A block may have room for fewer basins than the stage would like, and
// must then have it for as many as nearly every sample has. Returns false if the batch driver is to run the stage.
static bool plan_resident(Stage *resident, Stage stage, const Settings *settings, const Structure *structure,
                          const Traits *traits) {
    stage.residence = traits->residence(traits, &stage);
    if (settings->is_impatient && stage.residence.most_iterations)
        stage.residence.most_iterations = IMPATIENT_ITERATIONS;
    const Residence residence = stage.residence;
    if (!is_resident(&stage) || stage.vectors || settings->never_resident) return false;
    const int wanted = nodes_of_pairs(&stage), fewest = has_dear_basins(&stage) ? wanted : basin_nodes(&stage, 4);
    for (int nodes = residence.most_nodes ? least(wanted, residence.most_nodes) : wanted; nodes >= fewest;
         nodes = nodes * 3 / 8 * 2) {
        *resident = stage_on_pairs(stage, nodes, settings, structure, traits);
        if (!residence.most_small_bytes || resident->residence.cut[0] <= residence.most_small_bytes) return true;
    }
    return false;
}

void plan_stage_on_pairs(Stage *added, Stage *overtime, const Stage *stage, const Settings *settings,
                         const Structure *structure, const Traits *traits) {
    if (!plan_resident(added, *stage, settings, structure, traits))
        *added = stage_on_pairs(*stage, nodes_of_pairs(stage), settings, structure, traits);
    else if (added->residence.most_iterations)
        *overtime = stage_on_pairs(*stage, nodes_of_pairs(stage), settings, structure, traits);
}
