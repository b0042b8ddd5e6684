// Refuses what needs detailed balance, and turns a driven chain's passage into its row.
#include "runtime/driven_method.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "models/driven.h"
#include "solver/levels.h"

#define MULTIPLY_ADD_SECONDS 1e-9
#define STATE_SECONDS 1e-6
enum { ELIMINATIONS = 3, BYTES_A_STATE = 200, BYTES_AN_EDGE = 64, BYTES_AN_ENTRY = 24 };

// What the chain cannot give, or NULL.
static const char *excluded_option(const Problem *problem, const Settings *settings) {
    if (is_observed(problem) || wants_curve(settings)) return "an observable or a curve";
    if (absorbs(problem)) return "absorbing states";
    if (settings->levels > 1) return "further levels";
    if (settings->certify) return "certify";
    if (settings->estimates) return "an estimate";
    return settings->properties ? "properties" : NULL;
}

static teq_status plan_driven(Plan *plan, const Workload *workload, const Devices *devices, const Resources *resources,
                              Error *error) {
    const Problem *chain = workload->problem->definition;
    const char *excluded = excluded_option(chain, workload->settings);
    if (excluded || !has_passage(chain))
        return fail(error, TEQ_INVALID, "a chain that is not in detailed balance has only a passage, and %s %s",
                    excluded ? "does not go with" : "needs", excluded ? excluded : "a start and a target");
    const double bytes = BYTES_A_STATE * (double)chain->states + BYTES_AN_EDGE * (double)chain->network.edges +
                         BYTES_AN_ENTRY * chain->driven.fill.entries;
    const size_t usable = usable_memory(devices, resources);
    if (bytes > (double)usable) return refuse_for_room(error, bytes, usable, devices);
    *plan = (Plan){.devices = *devices,
                   .workers = 1,
                   .threads_each = 1,
                   .chunk = 1,
                   .piece = 1,
                   .allowance.batch = 1,
                   .peak = (size_t)bytes,
                   .fallback = (size_t)bytes};
    return TEQ_OK;
}

static double forecast_driven(const Workload *workload, const Plan *plan) {
    const Problem *chain = workload->problem->definition;
    (void)plan;
    return STATE_SECONDS * (double)chain->states + ELIMINATIONS * MULTIPLY_ADD_SECONDS * chain->driven.fill.work;
}

// Each operation keeps its relative error, and a result has passed through at most one row for each state.
static void keep_passage(const SolveContext *context, const DrivenPassage *passage, Chunk *chunk) {
    const Problem *chain = context->problem;
    const double tolerance = context->settings->tolerance;
    const double mfpt = 1 / in_own_unit(chain, 1 / passage->mfpt), flux = in_own_unit(chain, passage->flux);
    const double error = ENERGY_FLOOR + 2 * DBL_EPSILON * (double)chain->states;
    teq_result *result = chunk->results;
    result->flag = !passage->is_in_range || !isnormal(mfpt) || !isnormal(flux) ? TEQ_FLAG_RANGE
                   : error > tolerance                                         ? TEQ_FLAG_PRECISION
                                                                               : TEQ_FLAG_OK;
    if (result->flag != TEQ_FLAG_OK) return;
    result->mfpt = mfpt;
    result->flux = flux;
    result->rel_error = claimed_error(error, tolerance);
    for (size_t x = 0; context->settings->vectors && x < chain->states; x++) {
        chunk->vectors[x] = sqrt(passage->stationary[x]);
        chunk->committors[x] = passage->committor[x];
    }
}

static teq_status solve_driven(Workspace *workspace, const SolveContext *context, Chunk *chunk) {
    const size_t states = context->problem->states;
    (void)workspace;
    DrivenPassage passage = {malloc(states * sizeof(double)), .committor = malloc(states * sizeof(double))};
    const bool fits = passage.stationary && passage.committor && find_driven_passage(context->problem, &passage);
    if (fits) keep_passage(context, &passage, chunk);
    free(passage.stationary), free(passage.committor);
    return fits ? TEQ_OK : TEQ_NO_MEMORY;
}

const Method DRIVEN_METHOD = {plan_driven, solve_driven, forecast_driven};
