// Predicts a job's time on the CPU, for --dry-run and for "auto".
// The constants are rounded from times on one core of an AMD EPYC with AVX-512.
#include "runtime/forecast.h"

#include <math.h>

#include "solver/graph_structure.h"

#define SPIN_STATE_SECONDS 30e-9 // of an SK sample in the cache, by the lean scheme
#define CACHED_STATES 0x1p17     // beyond these, that grows as the power below
#define UNCACHED_POWER 0.25
#define SITE_SECONDS 180e-9          // of a walk or a chain, for each level, without its elimination
#define MULTIPLY_ADD_SECONDS 0.35e-9 // in a walk's elimination
#define SUBSPACE_SECONDS 1.2e-6      // for each state and each level, of many
#define CURVE_SECONDS 3e-6           // of a walk, times its sites to the power below
#define CURVE_POWER 1.15
#define SHARING_POWER 0.7 // the gain from threads that share a large sample

// Times the cost of that SK sample.
enum { UNKNOWN_COUPLINGS = 2, RED_BLACK_SCHEME = 4, RITZ_SCHEME = 30, UNPRECONDITIONED = 60 };
enum { TABLED_ENERGIES = 6, FURTHER_LEVEL = 2, PROOF = 2, PASSAGE = 45, CORRELATION = 5, RELAXATION = 100 };
enum { MERGED_BASINS = 16, MERGED_STATES = 1 << 15 }; // and more as the root of the states, beyond these
enum { SOLVES_A_LEVEL = 10, WALK_ITERATIONS_A_SITE = 5, RITZ_ITERATION = 4 };

static bool merges_basins(const Ladder *ladder) {
    for (int i = 0; i < ladder->stages; i++)
        if (works_on_pairs(&ladder->stage[i]) && ladder->stage[i].merges) return true;
    return false;
}

static double seconds_for_spins(const Ladder *ladder, const Problem *problem, const Settings *settings) {
    const Stage *first = ladder->stage;
    const double states = (double)first->space.states;
    double seconds = SPIN_STATE_SECONDS * states * pow(fmax(1, states / CACHED_STATES), UNCACHED_POWER);
    const double of_passage = has_mean_time(problem) ? PASSAGE * seconds : 0;
    const double of_curve = seconds * (CORRELATION * problem->observable.components +
                                       RELAXATION * needs_ladder(problem, settings, LADDER_RELAXATION));
    if (settings->paper)
        seconds *= UNPRECONDITIONED * settings->levels;
    else if (!works_on_pairs(first))
        seconds *= RITZ_SCHEME;
    else if (merges_basins(ladder))
        seconds *= MERGED_BASINS * sqrt(fmax(1, states / MERGED_STATES));
    else if (!is_lean(first))
        seconds *= RED_BLACK_SCHEME;
    else if (first->energy.kind == ENERGY_TABLE)
        seconds *= TABLED_ENERGIES;
    else if (!first->energy.calibrated)
        seconds *= UNKNOWN_COUPLINGS;
    if (!settings->paper) seconds *= 1 + FURTHER_LEVEL * (settings->levels - 1);
    return (settings->certify ? PROOF * seconds : seconds) + of_passage + of_curve;
}

// A level takes a factor for its solves, and the last another for the count.
static double seconds_for_states(const Stage *first, const Symbolic *symbolic) {
    const double states = (double)first->space.states, entries = (double)symbolic->row_start[symbolic->nodes];
    const double multiply_adds = 2 * (SOLVES_A_LEVEL * first->levels * entries + symbolic->work);
    const double slowness = has_nodes(first) ? 1 : sqrt(states);
    return SITE_SECONDS * states * first->levels * slowness + MULTIPLY_ADD_SECONDS * multiply_adds / first->width;
}

static double seconds_on_basins(const Stage *first, const Structure *structure) {
    const Space *space = &first->space;
    const int iterations =
        space->kind == SPACE_LATTICE ? WALK_ITERATIONS_A_SITE * space->columns : structure->usual_iterations;
    const double seconds = iterations * basin_iteration_seconds(space->true_states, structure->edges);
    return first->levels > 1 ? RITZ_ITERATION * first->levels * seconds : seconds;
}

double ladder_seconds(const Workload *workload, const Structure *structure, const Devices *devices) {
    const Problem *problem = workload->problem->definition;
    const Traits traits = cpu_traits(devices->isa);
    Ladder ladder;
    plan_ladder(&ladder, problem, structure, workload->settings, &traits,
                problem->some_unfolded ? LADDER_UNFOLDED : LADDER_FOLDED);
    const Stage *first = ladder.stage;
    const double threads = usable_threads(devices), count = (double)workload->count;
    if (needs_ladder(problem, workload->settings, LADDER_MANY_LEVELS))
        return SUBSPACE_SECONDS * (double)problem->states * workload->settings->levels * ceil(count / threads);
    if (!can_answer(problem, structure))
        return HIERARCHY_ITERATIONS * first->levels * hierarchy_iteration_seconds(problem) * ceil(count / threads);
    if (first->preconditioner == PRECONDITION_HIERARCHY)
        return HIERARCHY_ITERATIONS * first->levels * hierarchy_iteration_seconds(problem);
    if (tries_basins(first)) return seconds_on_basins(first, structure) * ceil(count / threads);
    if (has_own_rates(problem) && has_nodes(first)) {
        const Symbolic *factor = &structure->symbolic;
        const Fill fill = {(double)factor->row_start[factor->nodes], factor->work};
        return SITE_SECONDS * (double)problem->states * first->levels + elimination_seconds(fill, first->levels);
    }
    if (eliminates_states(problem)) {
        const double groups = ceil(count / first->width);
        const double of_curve =
            CURVE_SECONDS * problem->observable.components * pow((double)problem->states, CURVE_POWER);
        return (seconds_for_states(first, &structure->symbolic) + of_curve) * first->width * ceil(groups / threads);
    }
    const double side_by_side = fmax(1, fmin(count, threads));
    const double sharing = first->tiles > 1 ? pow(threads / side_by_side, SHARING_POWER) : 1;
    return seconds_for_spins(&ladder, problem, workload->settings) * count / side_by_side / sharing;
}

double cpu_seconds(const Workload *workload, const Plan *plan) {
    return ladder_seconds(workload, plan->structure, &plan->devices);
}
