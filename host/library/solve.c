// teq.h: solving, planning and measuring.
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "estimate/method.h"
#include "library/solver.h"
#include "runtime/choice.h"
#include "runtime/driven_method.h"
#include "runtime/probe.h"
#include "runtime/threads.h"
#include "solver/columns.h"

_Static_assert((int)VERDICT_UNPROVEN == (int)TEQ_FLAG_UNPROVEN && (int)RULE_SYMMETRIC == (int)TEQ_SYMMETRIC,
               "the kernels' enumerations follow those of teq.h");

const char *teq_flag_name(teq_flag flag) {
    return flag == TEQ_FLAG_ESTIMATE ? "estimate" : verdict_name((Verdict)flag);
}

static uint64_t in_milliseconds(double seconds) { return (uint64_t)fmin(ceil(1e3 * seconds), 0x1p63); }

static const Method *method_of(const teq_solver *solver, const teq_problem *problem) {
    if (is_driven(problem->definition)) return &DRIVEN_METHOD;
    return solver->settings.estimates ? &ESTIMATE_METHOD : &LADDER_METHOD;
}

teq_status teq_expect(teq_solver *solver, teq_problem *problem, uint64_t count) {
    if (!solver) return TEQ_INVALID;
    solver->expects = problem != NULL;
    if (!problem)
        solver->expected_saving = 0;
    else if (solver->choice[0])
        solver->expected_saving +=
            seconds_saved_by_gpu(&(Workload){method_of(solver, problem), problem, &solver->settings, count});
    return TEQ_OK;
}

teq_status teq_plan(teq_solver *solver, teq_problem *problem, uint64_t count, teq_plan_item item, uint64_t *value) {
    if (!solver) return TEQ_INVALID;
    if (!value || (unsigned)item > TEQ_PLAN_CPU_MILLISECONDS)
        return fail(&solver->error, TEQ_INVALID, "unknown item, or no place for it");
    if (!problem) return fail(&solver->error, TEQ_INVALID, "there is no problem");
    const Workload workload = {method_of(solver, problem), problem, &solver->settings, count};
    const Devices devices = devices_for(solver, &workload);
    Plan plan = {0};
    const teq_status status = engine_plan(&solver->engine, &workload, &devices, &plan, &solver->error);
    const bool wants_time = !status && item == TEQ_PLAN_CPU_MILLISECONDS;
    const double seconds = wants_time ? workload.method->cpu_seconds(&workload, &plan) : 0;
    const uint64_t items[] = {plan.peak,
                              plan.fallback,
                              (uint64_t)plan.allowance.batch,
                              (uint64_t)plan.workers,
                              plan.devices.gpus > 0,
                              in_milliseconds(seconds)};
    *value = items[item];
    return status;
}

static teq_status refuse_assumed(teq_solver *solver) {
    return fail(&solver->error, TEQ_INVALID, "after teq_assume_memory a solver only plans, until teq_set_memory");
}

static bool is_within(const teq_range *range, uint64_t last_sample) {
    if (range->count == 0) return true;
    return range->step > 0 && range->first <= last_sample &&
           range->count - 1 <= (last_sample - range->first) / range->step;
}

teq_status teq_stream(teq_solver *solver, teq_problem *problem, const teq_range *ranges, size_t range_count,
                      teq_sink sink, void *user) {
    if (!solver) return TEQ_INVALID;
    if (!problem || !sink || (range_count && !ranges))
        return fail(&solver->error, TEQ_INVALID, "a problem, ranges and a sink are needed");
    for (size_t i = 0; i < range_count; i++) {
        if (!is_within(&ranges[i], problem->definition->samples - 1))
            return fail(&solver->error, TEQ_INVALID, "a range has no step, or passes the last sample, %" PRIu64,
                        problem->definition->samples - 1);
    }
    if (solver->devices.assumed) return refuse_assumed(solver);
    const Request request = {
        problem, ranges,           range_count,           sink,
        user,    solver->progress, solver->progress_user, *solver->checkpoints.prefix ? &solver->checkpoints : NULL};
    const Devices devices = devices_for(
        solver, &(Workload){method_of(solver, problem), problem, &solver->settings, count_samples(&request)});
    return engine_run(&solver->engine, method_of(solver, problem), &request, &solver->settings, &devices,
                      &solver->error);
}

// Where teq_solve puts its results.
typedef struct {
    uint64_t first;
    teq_result *results;
    double *levels, *vectors;
    size_t level_count, mode_values, committor_values; // of one sample
} Arrays;

static int copy_out(void *user, const teq_batch *batch) {
    const Arrays *a = user;
    for (size_t i = 0; i < batch->count; i++) {
        const size_t at = batch->results[i].sample - a->first;
        a->results[at] = batch->results[i];
        if (a->levels)
            memcpy(a->levels + at * a->level_count, batch->levels + i * a->level_count,
                   a->level_count * sizeof(double));
        if (!a->vectors) continue;
        double *modes = a->vectors + at * (a->mode_values + a->committor_values);
        memcpy(modes, batch->vectors + i * a->mode_values, a->mode_values * sizeof(double));
        if (a->committor_values)
            memcpy(modes + a->mode_values, batch->committors + i * a->committor_values,
                   a->committor_values * sizeof(double));
    }
    return 0;
}

teq_status teq_solve(teq_solver *solver, teq_problem *problem, uint64_t first, size_t count, teq_result *results,
                     double *levels, double *vectors) {
    if (!solver) return TEQ_INVALID;
    if (!problem || !results)
        return fail(&solver->error, TEQ_INVALID, "a problem and a place for the results are needed");
    const Settings *settings = &solver->settings;
    const bool wants_committors = vectors && solver->appends_committors;
    if (vectors && !settings->vectors) return fail(&solver->error, TEQ_INVALID, "vectors need teq_set_vectors first");
    if (wants_committors && !has_passage(problem->definition))
        return fail(&solver->error, TEQ_INVALID, "a committor needs teq_problem_set_passage first");
    Arrays arrays = {first,
                     results,
                     levels,
                     vectors,
                     .level_count = row_values(settings),
                     .mode_values = vector_size(problem->definition, settings),
                     .committor_values = wants_committors ? committor_size(problem->definition, settings) : 0};
    return teq_stream(solver, problem, &(teq_range){first, count, 1}, 1, copy_out, &arrays);
}

size_t teq_columns(const teq_solver *solver, const teq_problem *problem, teq_column *columns, size_t room) {
    return list_columns(solver ? &solver->settings : NULL, problem ? problem->definition : NULL, columns,
                        columns ? room : 0);
}

typedef struct {
    teq_solver *solver;
    teq_probe probe;
    int spins;
    double seconds;
    Measurement result;
    teq_status status;
} Timing;

static void run_timing(void *argument) {
    Timing *t = argument;
    teq_problem *problem;
    t->status = teq_problem_sk(t->solver, t->spins, TEQ_GAUSSIAN, 0, 0, 1, &problem);
    if (!t->status)
        t->status = measure_pass(problem, &t->solver->devices, t->probe, t->seconds, &t->result, &t->solver->error);
    teq_problem_free(problem);
}

teq_status teq_measure(teq_solver *solver, teq_probe probe, int spins, double seconds, double *pass_seconds,
                       double *pass_bytes) {
    if (!solver) return TEQ_INVALID;
    if ((unsigned)probe > TEQ_PROBE_STORED || !pass_seconds || !pass_bytes)
        return fail(&solver->error, TEQ_INVALID, "unknown probe, or no place for its result");
    if (solver->devices.assumed) return refuse_assumed(solver);
    choose_devices(solver);
    engine_close(&solver->engine); // the probe may need its memory
    Timing timing = {.solver = solver, .probe = probe, .spins = spins, .seconds = seconds};
    if (!call_with_threads(usable_threads(&solver->devices), run_timing, &timing)) return out_of_memory(&solver->error);
    *pass_seconds = timing.result.seconds;
    *pass_bytes = timing.result.bytes;
    return timing.status;
}
