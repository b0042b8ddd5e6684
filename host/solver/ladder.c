// Chooses the stages for a problem.
#include "solver/ladder.h"

#include <math.h>

#include "base/indexing.h"
#include "models/named.h"
#include "solver/graph_structure.h"
#include "solver/pair_stages.h"

#define INNER_RATE 0.1  // modes within a basin of 8 spins are faster than this
#define BASINS_WORK 2e4 // multiply-adds of a walk's factor, for each site, at which its basins are twice as fast
#define STEP_WORK 25.0  // for each site: multiply-adds of a factor that take as long as an iteration on those does
#define BASINS_SPAN 3.0 // for each site of the longest side; a colder walk has barriers within its merged basins
enum { LEAST_TRIED_ITERATIONS = 500 };
enum { RITZ_STEP_COST = 3 }; // in steps of the Rayleigh scheme
enum { SPARE_VECTORS = 12, LEVELS_A_SPARE_VECTOR = 4, MOST_SUBSPACE_BYTES = 1 << 30 };
#define CORRECTION_SHARE 1e-5    // of a passage's tolerance
#define TOLERANCE_FOR_SHARE 1e-8 // of E1, so that it can be told among the rates of a curve
#define CORRECTION_ROUNDING 3e-15
#define LOOSEST_PASSAGE 1e-6 // whatever the tolerance, as a slow mode may hide behind a larger correction
enum { SMALLEST_TILE = 16 };
enum { LARGE_STATES = 1 << 22 }; // beyond this, a spare mode is too much memory to hold in reserve
enum { ORDINARY_ITERATIONS = 100, BISECTION_COUNTS = 40 };
enum { SOLVE_WORK = 10 }; // multiply-adds of a factor that take as long as one of its entries does in an iteration
enum { FEWEST_HELD = 4, MOST_HELD = 128, PROOF_BYTES = 1 << 30 };

// ---- The Ritz scheme, and passages ----

// When the iterations have cost what a bisection would, with some to spare for an ordinary level.
static int iterations_before_bisection(const Symbolic *symbolic, int levels) {
    const double count_cost = 1 + symbolic->work / (SOLVE_WORK * (double)(symbolic->row_start[symbolic->nodes] + 1));
    return least((int64_t)(levels * (ORDINARY_ITERATIONS + BISECTION_COUNTS * count_cost)), INT32_MAX);
}

// Each stage has room for more close levels than the last. All but the first keep more Ritz vectors. The wide one
// serves small clusters, as in one hot p-spin glass of twenty, where the last one's 64 spare modes would not fit.
static void shape_ritz(Stage *stage, const Settings *settings, const Structure *structure) {
    const StageKind stage_kind = stage->kind;
    const Space *space = &stage->space;
    const int spare[] = {
        [STAGE_BASINS] = 4, [STAGE_NARROW] = space->states > LARGE_STATES ? 1 : 3, [STAGE_WIDE] = 6, [STAGE_LAST] = 64};
    const int wanted = space->folded && stage->levels > 1 ? 2 * stage->levels : stage->levels;
    stage->span_limit = 2 * HALF_SPAN;
    stage->capacity = least(wanted + spare[stage_kind], (int64_t)space->true_states << space->folded);
    stage->basis = stage_kind <= STAGE_NARROW || stage->preconditioner == PRECONDITION_NONE ? NARROW_BASIS : WIDE_BASIS;
    if (stage->counts_levels && !stage->vectors && stage_kind != STAGE_LAST && has_nodes(stage))
        stage->bisects_after =
            settings->bisects_at_once ? 1 : iterations_before_bisection(&structure->symbolic, stage->levels);
}

// Where the error may be many times the correction, that goes far below the tolerance, or as far as rounding lets it.
static void shape_passage(Stage *stage) {
    const double share = stage->preconditioner == PRECONDITION_EXACT ? 0.1 : CORRECTION_SHARE;
    stage->smoothness = fmax(share * fmin(stage->tolerance, LOOSEST_PASSAGE), CORRECTION_ROUNDING);
    stage->span_limit = HALF_SPAN; // beyond it, the elimination's probabilities may underflow
}

// Modes within a basin are slower with Glauber rates, and with more than 8 spins.
static double inner_rate(const Problem *problem, Rule rule) {
    return INNER_RATE / (rule == RULE_GLAUBER ? 2 : 1) / fmax(1, problem->space.spins / 8.0);
}

// A proof takes a vector for each state that it holds.
static int most_held(const Stage *stage) {
    const Space *space = &stage->space;
    const int64_t fit = PROOF_BYTES / (int64_t)(space->states * sizeof(double));
    return least(fit > FEWEST_HELD ? least(fit, MOST_HELD) : FEWEST_HELD,
                 (int64_t)space->true_states - stage->pins.pinned);
}

// What all the stages of a ladder share.
static Stage common_stage(const Problem *problem, const Structure *structure, const Settings *settings,
                          const Traits *traits, bool folded) {
    const Rule rule = has_own_rates(problem) ? RULE_METROPOLIS : settings->rule;
    Stage stage = {.space = problem->space,
                   .energy = problem->energy,
                   .temperature = has_own_rates(problem) ? 1 : settings->temperature,
                   .preconditioner = settings->paper ? PRECONDITION_NONE : structure->preconditioner,
                   .pattern.nodes = structure->symbolic.nodes,
                   .inner_rate = inner_rate(problem, rule),
                   .condition = structure->condition,
                   .tolerance = settings->tolerance,
                   .max_iterations = settings->max_iterations,
                   .levels = settings->levels,
                   .vectors = settings->vectors,
                   .is_rough = settings->is_rough,
                   .counts_levels = structure->preconditioner == PRECONDITION_EXACT,
                   .vector_bytes = traits->vector_bytes};
    const size_t padding = eliminates_states(problem) ? STATE_PADDING : 1;
    stage.power = rule == RULE_SYMMETRIC ? 0.5 : 1;
    stage.slope = stage.power / stage.temperature;
    stage.space.rule = rule;
    stage.space.folded = folded;
    stage.space.true_states = problem->states >> folded;
    stage.space.states = (stage.space.true_states + padding - 1) / padding * padding;
    if (traits->remote && !names_ground_state(&problem->named)) stage.drawing = problem->drawing; // the host finds that
    // The host's own search is faster than a CPU's pass, and a chain's U is not what its weights say.
    stage.counts_minima =
        settings->properties && traits->remote && !has_own_rates(problem) && has_numbered_states(&stage);
    if (structure->preconditioner == PRECONDITION_HIERARCHY && structure->tried_iterations)
        stage.max_iterations = least(stage.max_iterations, (int64_t)structure->tried_iterations * stage.levels);
    if (rule == RULE_SYMMETRIC) stage.energy.calibrated = false;
    if (absorbs(problem)) {
        stage.pins = (Pins){problem->named.count, problem->named.targets, problem->named.targets};
        stage.energy.levels_apart = false; // a valley's mirror image may be left as it was
    }
    if (is_observed(problem)) stage.tolerance = fmin(stage.tolerance, TOLERANCE_FOR_SHARE);
    if (settings->certify && stage.counts_levels) stage.tolerance /= 2; // leaves the bounds room for rounding
    if (settings->certify && !stage.counts_levels && can_answer(problem, structure))
        stage.most_held = most_held(&stage);
    return stage;
}

// The smallest tiles, two far passes or a high bit, and no samples side by side.
static Traits in_miniature(Traits traits, size_t states) {
    const int near_bits = log2_of(states) - 3;
    traits.tile_states = SMALLEST_TILE;
    traits.red_black =
        (RedBlackTiles){SMALLEST_TILE, near_bits, near_bits, .far_bits = 1, .least_near_bits = near_bits};
    traits.lean =
        (LeanTiles){SMALLEST_LEAN_TILE, SMALLEST_LEAN_TILE, .cached_bits = log2_of(SMALLEST_LEAN_TILE), .high_bits = 1};
    traits.width = 1;
    return traits;
}

// The options for the levels do not bear on another question.
static Stage stage_for_question(const Problem *problem, const Structure *structure, const Settings *settings,
                                const Traits *traits, Question question, bool folded) {
    Settings plain = *settings;
    plain.paper = plain.certify = plain.properties = false;
    plain.levels = 1;
    Stage stage = common_stage(problem, structure, &plain, traits, folded);
    const Named *named = &problem->named;
    stage.question = question;
    stage.pins = (Pins){0};
    if (is_passage(&stage) || has_start(&stage))
        stage.pins =
            (Pins){named->count, named->targets, question == QUESTION_COMMITTOR ? named->count : named->targets};
    if (is_curve(&stage))
        stage.observable = absorbs(problem) ? (Observable){OBSERVE_SURVIVAL, 1, NULL} : problem->observable;
    return stage;
}

// Statics and curves take one stage, with no preconditioner. It leaves its findings in the place of the levels.
static void shape_unpreconditioned(Stage *stage) {
    stage->preconditioner = PRECONDITION_NONE;
    stage->pattern.nodes = 0;
    stage->counts_levels = stage->vectors = false;
    stage->levels = is_curve(stage) ? SEGMENT_VALUES : STATICS;
    stage->span_limit = is_curve(stage) ? HALF_SPAN : INFINITY;
}

// ---- The basins of a lattice or a graph ----

Preference preference_for(const Problem *problem, const Settings *settings) {
    if (settings->certify || settings->paper || settings->fallback == PREFER_ELIMINATION) return PREFER_ELIMINATION;
    const bool needs_more = settings->vectors || has_mean_time(problem) || absorbs(problem);
    if (needs_more || settings->fallback || problem->coarse_room) return PREFER_NO_BASINS;
    return settings->takes_basins ? PREFER_BASINS : PREFER_CHEAPEST;
}

static bool allows_basins(Preference preference) {
    return preference == PREFER_CHEAPEST || preference == PREFER_BASINS;
}

bool can_answer(const Problem *problem, const Structure *structure) {
    return problem->space.kind != SPACE_GRAPH || structure->preconditioner != PRECONDITION_BASINS ||
           allows_basins(structure->preference);
}

static bool has_only_basins(const Stage *stage, const Structure *structure) {
    return stage->space.kind == SPACE_GRAPH && structure->preconditioner == PRECONDITION_BASINS;
}

// An elimination proves its levels, so a walk takes it unless it is clearly slower.
static bool basins_serve(const Stage *stage, const Settings *settings, const Structure *structure) {
    if (!finds_levels(stage) || (stage->kind == STAGE_RAYLEIGH) != (stage->levels == 1)) return false;
    if (stage->space.kind != SPACE_LATTICE) return has_only_basins(stage, structure);
    const bool is_dear = structure->symbolic.work > BASINS_WORK * stage->levels * (double)stage->space.states;
    return stage->space.layers > 1 && (is_dear || settings->takes_basins) && !settings->certify && !settings->paper &&
           !stage->vectors && !has_pins(stage);
}

static void shape_basins(Stage *stage, const Structure *structure) {
    const Space *space = &stage->space;
    const bool is_walk = space->kind == SPACE_LATTICE;
    const double of_walk = fmax(LEAST_TRIED_ITERATIONS, structure->symbolic.work / STEP_WORK / (double)space->states);
    stage->preconditioner = PRECONDITION_BASINS;
    stage->pattern.nodes = affordable_basins(space->true_states, structure->edges);
    stage->merges = true;
    stage->counts_levels = false;
    stage->bisects_after = 0;
    stage->span_limit = DOUBLE_SPAN;
    if (is_walk)
        stage->span_limit = fmin(DOUBLE_SPAN, BASINS_SPAN * fmax(space->layers, fmax(space->rows, space->columns)));
    stage->tried_iterations = is_walk ? (int)of_walk : structure->tried_iterations;
    if (stage->kind == STAGE_BASINS)
        stage->tried_iterations =
            least(INT32_MAX, (int64_t)stage->tried_iterations * (stage->levels + 1) / RITZ_STEP_COST);
}

// ---- Many levels ----

// With the constant, and some to spare, as the last wanted level converges by its distance from the first that is left.
static int subspace_vectors(int levels, uint64_t states) {
    return least(1 + levels + SPARE_VECTORS + levels / LEVELS_A_SPARE_VECTOR, (int64_t)states);
}

// It gives no proof, and its vectors are not right on light states.
static bool subspace_serves(const Problem *problem, const Settings *settings) {
    const double bytes =
        2.0 * subspace_vectors(settings->levels, problem->states) * (double)problem->states * sizeof(double);
    const bool is_pinned = settings->skipped_stages == ~(1U << STAGE_SUBSPACE);
    return (settings->levels > MOST_RED_BLACK_LEVELS || is_pinned) && bytes <= MOST_SUBSPACE_BYTES &&
           !settings->vectors && !settings->certify && !settings->paper && !settings->fallback && !absorbs(problem) &&
           !(settings->skipped_stages >> STAGE_SUBSPACE & 1);
}

static void shape_subspace(Stage *stage) {
    stage->preconditioner = PRECONDITION_NONE;
    stage->pattern.nodes = 0;
    stage->counts_levels = false;
    stage->capacity = subspace_vectors(stage->levels, stage->space.true_states);
    stage->span_limit = DOUBLE_SPAN;
}

// ---- All of them ----

// A passage gains from a second stage only where that has room for more basins.
static bool serves(const Stage *stage, const Settings *settings, const Structure *structure) {
    if (stage->kind == STAGE_SUBSPACE) return false; // it has a ladder of its own
    if (!has_numbered_states(stage) && (!is_lean(stage) || proves(stage))) return false;
    if (!finds_levels(stage) && !is_passage(stage)) return stage->kind == STAGE_NARROW;
    if (is_lean(stage)) return lean_serves(stage);
    if (tries_basins(stage)) return basins_serve(stage, settings, structure);
    if (has_only_basins(stage, structure)) return false;
    if (is_passage(stage)) return stage->kind == STAGE_NARROW || (stage->kind == STAGE_LAST && has_basins(stage));
    return !works_on_pairs(stage) || red_black_serves(stage);
}

// For the stages that work on whole vectors of doubles.
static void shape_in_doubles(Stage *stage, const Settings *settings, const Structure *structure) {
    if (has_basins(stage) && stage->kind != STAGE_LAST) stage->pattern.nodes = basin_nodes(stage, 16);
    stage->merges = has_basins(stage) && stage->kind == STAGE_LAST;
    while (stage->space.states < stage->vector_bytes / sizeof(double)) stage->vector_bytes /= 2;
    if (is_passage(stage))
        shape_passage(stage);
    else if (stage->kind == STAGE_SUBSPACE)
        shape_subspace(stage);
    else if (finds_levels(stage))
        shape_ritz(stage, settings, structure);
    else
        shape_unpreconditioned(stage);
    if (tries_basins(stage)) shape_basins(stage, structure);
}

static const struct {
    Question question;
    bool folded;
} LADDER_TABLE[LADDERS] = {
    [LADDER_STATICS] = {QUESTION_STATICS, false},
    [LADDER_FOLDED_STATICS] = {QUESTION_STATICS, true},
    [LADDER_COMMITTOR] = {QUESTION_COMMITTOR, false},
    [LADDER_TIME] = {QUESTION_TIME, false},
    [LADDER_MANY_LEVELS] = {QUESTION_LEVELS, false},
    [LADDER_UNFOLDED] = {QUESTION_LEVELS, false},
    [LADDER_FOLDED] = {QUESTION_LEVELS, true},
    [LADDER_CORRELATION] = {QUESTION_CORRELATION, false},
    [LADDER_FOLDED_CORRELATION] = {QUESTION_CORRELATION, true},
    [LADDER_RELAXATION] = {QUESTION_RELAXATION, false},
};

// A user's own observable may be neither even nor odd.
bool can_fold(const Problem *problem, Question question) {
    if (question == QUESTION_CORRELATION) return problem->observable.kind != OBSERVE_VALUES;
    return question == QUESTION_LEVELS || question == QUESTION_STATICS;
}

static bool is_asked(const Problem *problem, const Settings *settings, Question question) {
    switch (question) {
    case QUESTION_COMMITTOR: return has_passage(problem);
    case QUESTION_TIME: return has_mean_time(problem);
    case QUESTION_STATICS: return settings->statics && !has_own_rates(problem);
    case QUESTION_CORRELATION: return is_observed(problem);
    case QUESTION_RELAXATION: return wants_curve(settings) && (has_quench(problem) || has_survival(problem));
    default: return true;
    }
}

bool needs_ladder(const Problem *problem, const Settings *settings, LadderKind kind) {
    const Question question = LADDER_TABLE[kind].question;
    if (!is_asked(problem, settings, question)) return false;
    if (kind == LADDER_MANY_LEVELS) return subspace_serves(problem, settings);
    if (!can_fold(problem, question)) return !LADDER_TABLE[kind].folded;
    return LADDER_TABLE[kind].folded ? problem->some_folded : problem->some_unfolded;
}

void plan_ladder(Ladder *ladder, const Problem *problem, const Structure *structure, const Settings *settings,
                 const Traits *of_device, LadderKind kind) {
    const bool folded = LADDER_TABLE[kind].folded;
    const Traits shaped = settings->in_miniature ? in_miniature(*of_device, problem->states >> folded) : *of_device;
    const Question question = LADDER_TABLE[kind].question;
    const Stage common = question == QUESTION_LEVELS
                             ? common_stage(problem, structure, settings, &shaped, folded)
                             : stage_for_question(problem, structure, settings, &shaped, question, folded);
    ladder->stages = 0;
    for (StageKind stage_kind = 0; stage_kind < STAGE_KINDS; stage_kind++) {
        Stage stage = common;
        stage.kind = stage_kind;
        const bool is_wanted =
            kind == LADDER_MANY_LEVELS ? stage_kind == STAGE_SUBSPACE : serves(&stage, settings, structure);
        if (settings->skipped_stages >> stage_kind & 1 || !is_wanted) continue;
        if (works_on_pairs(&stage)) {
            plan_stage_on_pairs(&ladder->stage[ladder->stages++], &ladder->overtime[stage_kind], &stage, settings,
                                structure, &shaped);
            continue;
        }
        shape_in_doubles(&stage, settings, structure);
        lay_out(&stage, structure, &shaped);
        ladder->stage[ladder->stages++] = stage;
    }
}

void plan_ladders(Ladder ladder[LADDERS], const Problem *problem, const Structure *structure, const Settings *settings,
                  const Traits *traits) {
    for (LadderKind kind = 0; kind < LADDERS; kind++) {
        ladder[kind].stages = 0;
        if (needs_ladder(problem, settings, kind))
            plan_ladder(&ladder[kind], problem, structure, settings, traits, kind);
    }
}

bool worth_climbing(const Stage *stage, Verdict verdict) {
    if (is_passage(stage)) return verdict == VERDICT_CLUSTER;
    return verdict == VERDICT_CLUSTER || (verdict == VERDICT_RANGE && stage->kind < STAGE_NARROW) ||
           (verdict == VERDICT_PRECISION && has_nodes(stage));
}

const char *verdict_name(Verdict verdict) {
    static const char *const names[] = {"ok", "max-iter", "range", "precision", "cluster", "memory", "unproven"};
    return (unsigned)verdict <= VERDICT_UNPROVEN ? names[verdict] : "unknown";
}
