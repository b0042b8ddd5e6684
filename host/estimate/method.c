// Refuses what cannot be estimated, shares the host's memory among the workers, and estimates one sample.
#include "estimate/method.h"

#include <math.h>

#include "estimate/estimate.h"

// Rounded from the medians of SK at T = 0.5 and a tolerance of 0.05, on an AMD EPYC with AVX-512.
#define SECONDS_AT_40 3.0
#define BYTES_AT_40 1e8
#define SPINS_A_DOUBLING 5.0

// The option that an estimate does not go with, or NULL.
static const char *excluded_option(const Problem *problem, const Settings *settings) {
    if (is_weighted(&problem->energy)) return "rare samples";
    if (is_observed(problem) || wants_curve(settings)) return "an observable or a curve";
    if (settings->statics) return "statics";
    if (has_passage(problem)) return "a start and a target";
    if (absorbs(problem)) return "absorbing states";
    if (settings->rule == RULE_SYMMETRIC) return "the symmetric rule";
    if (settings->paper) return "the paper's method";
    if (settings->levels > 1) return "further levels";
    if (settings->vectors) return "vectors";
    if (settings->certify) return "certify, whose proof needs every state";
    return settings->properties ? "properties" : NULL;
}

// Beside that of 40 spins.
static double relative_cost(const Workload *workload) {
    const int spins = workload->problem->definition->space.spins;
    return exp2((spins - 40) / SPINS_A_DOUBLING) * fmax(0.05 / workload->settings->tolerance, 0.25);
}

// The peak is that of typical samples. One may grow to the fallback, which is all the memory.
static teq_status plan_estimates(Plan *plan, const Workload *workload, const Devices *devices,
                                 const Resources *resources, Error *error) {
    const Problem *problem = workload->problem->definition;
    if (problem->space.kind != SPACE_CUBE || problem->energy.kind != ENERGY_COUPLINGS)
        return fail(error, TEQ_INVALID, "only spins with couplings between pairs can be estimated");
    const char *excluded = excluded_option(problem, workload->settings);
    if (excluded) return fail(error, TEQ_INVALID, "an estimate does not go with %s", excluded);

    const size_t memory = usable_memory(devices, resources) / 8 * 7; // the allocator keeps some of what is freed
    const double typical = fmin(BYTES_AT_40 * sqrt(relative_cost(workload)), (double)memory);
    const int threads = usable_threads(devices);
    const double most_workers = fmin(threads, (double)memory / typical);
    const int workers = (int)fmax(1, fmin(most_workers, (double)workload->count));
    *plan = (Plan){.devices = *devices,
                   .input_size = problem->energy.input_size,
                   .fill = problem->fill,
                   .workers = workers,
                   .threads_each = (int)fmax(1, (double)threads / workers),
                   .chunk = 1,
                   .piece = 1,
                   .allowance = {.batch = 1, .arena = memory / (size_t)workers, .oversize = memory},
                   .peak = (size_t)workers * (size_t)typical,
                   .fallback = memory};
    return TEQ_OK;
}

static double forecast_estimates(const Workload *workload, const Plan *plan) {
    return SECONDS_AT_40 * relative_cost(workload) * ceil((double)workload->count / plan->workers);
}

// With a worker's share of the memory or, if `alone`, with all of it while the other workers wait.
static teq_status estimate_within(Workspace *workspace, const SolveContext *context, Chunk *chunk, bool alone) {
    Effort effort = {.most_bytes = alone ? context->allowance.oversize : context->allowance.arena,
                     .most_iterations = context->settings->max_iterations,
                     .poll = context->poll};
    if (alone)
        pthread_rwlock_wrlock(context->memory_lock);
    else
        pthread_rwlock_rdlock(context->memory_lock);
    estimate_level(context->problem->space.spins, chunk->inputs, context->settings, workspace->backend, context->isa,
                   &effort, chunk->results);
    pthread_rwlock_unlock(context->memory_lock);
    chunk->levels[0] = chunk->results->e1;
    if (effort.status) {
        chunk->results->flag = UNFINISHED;
        workspace->failure = effort.failure;
    }
    return effort.status;
}

// A sample that outgrows its share starts again with all the memory, so that its row owes nothing to the threads.
static teq_status estimate_chunk(Workspace *workspace, const SolveContext *context, Chunk *chunk) {
    const teq_status status = estimate_within(workspace, context, chunk, false);
    const bool could_have_more = context->allowance.oversize > context->allowance.arena;
    if (chunk->results->flag == TEQ_FLAG_MEMORY && could_have_more)
        return estimate_within(workspace, context, chunk, true);
    return status;
}

const Method ESTIMATE_METHOD = {plan_estimates, estimate_chunk, forecast_estimates};
