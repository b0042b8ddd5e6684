// teq.h: solvers and their options.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "library/solver.h"

enum { MOST_LEVELS = 256, MOST_THREADS = 4096 };

const char *teq_version(void) { return TEQ_VERSION; }
const char *teq_build(void) { return TEQ_BUILD; }

teq_solver *teq_solver_new(void) {
    teq_solver *solver = calloc(1, sizeof *solver);
    if (!solver) return NULL;
    solver->settings = default_settings();
    strcpy(solver->choice, "auto");
    return solver;
}

void teq_solver_free(teq_solver *solver) {
    if (solver) engine_close(&solver->engine);
    free(solver);
}

const char *teq_error(const teq_solver *solver) { return solver ? solver->error.text : "there is no solver"; }

// The body of a setter: assigns a valid value, or fails with the message.
#define SET(field, value, valid, ...)                                                                                  \
    if (!solver) return TEQ_INVALID;                                                                                   \
    if (!(valid)) return fail(&solver->error, TEQ_INVALID, __VA_ARGS__);                                               \
    solver->field = (value);                                                                                           \
    return TEQ_OK

teq_status teq_set_temperature(teq_solver *solver, double temperature) {
    SET(settings.temperature, temperature, temperature > 0 && isnormal(temperature),
        "the temperature must be positive and finite");
}

teq_status teq_set_rule(teq_solver *solver, teq_rule rule) {
    SET(settings.rule, (Rule)rule, (unsigned)rule <= TEQ_SYMMETRIC, "unknown rule");
}

teq_status teq_set_method(teq_solver *solver, teq_method method) {
    SET(settings.paper, method == TEQ_PAPER, (unsigned)method <= TEQ_PAPER, "unknown method");
}

teq_status teq_set_tolerance(teq_solver *solver, double relative) {
    SET(settings.tolerance, relative, relative >= 1e-12 && relative < 1,
        "the tolerance must be at least 1e-12, and below 1");
}

teq_status teq_set_max_iterations(teq_solver *solver, int iterations) {
    SET(settings.max_iterations, iterations, iterations > 0, "the limit on iterations must be positive");
}

teq_status teq_set_levels(teq_solver *solver, int levels) {
    SET(settings.levels, levels, levels > 0 && levels <= MOST_LEVELS, "the levels must number from 1 to %d",
        MOST_LEVELS);
}

teq_status teq_set_vectors(teq_solver *solver, int wanted) {
    if (!solver) return TEQ_INVALID;
    if ((unsigned)wanted > TEQ_MODES_AND_COMMITTOR)
        return fail(&solver->error, TEQ_INVALID, "vectors are wanted (1), with the committor (2), or not (0)");
    solver->settings.vectors = wanted != TEQ_NO_VECTORS;
    solver->appends_committors = wanted == TEQ_MODES_AND_COMMITTOR;
    return TEQ_OK;
}

teq_status teq_set_certify(teq_solver *solver, int wanted) {
    SET(settings.certify, wanted, wanted == 0 || wanted == 1, "a proof is wanted (1) or not (0)");
}

teq_status teq_set_estimate(teq_solver *solver, int wanted) {
    SET(settings.estimates, wanted, wanted == 0 || wanted == 1, "estimates are wanted (1) or not (0)");
}

teq_status teq_set_properties(teq_solver *solver, int wanted) {
    SET(settings.properties, wanted, wanted == 0 || wanted == 1, "properties are wanted (1) or not (0)");
}

teq_status teq_set_statics(teq_solver *solver, int wanted) {
    SET(settings.statics, wanted, wanted == 0 || wanted == 1, "statics are wanted (1) or not (0)");
}

teq_status teq_set_times(teq_solver *solver, const double *times, size_t count, teq_clock clock) {
    if (!solver) return TEQ_INVALID;
    if ((unsigned)clock > TEQ_STEPS) return fail(&solver->error, TEQ_INVALID, "unknown clock");
    if (count > TEQ_MOST_TIMES || (count && !times))
        return fail(&solver->error, TEQ_INVALID, "the times must be a list of at most %d", TEQ_MOST_TIMES);
    for (const double *time = times; count && time < times + count; time++) {
        if (!(*time >= 0 && *time < INFINITY))
            return fail(&solver->error, TEQ_INVALID, "a time must be finite and not negative, and one is %g", *time);
        if (clock == TEQ_STEPS && *time != floor(*time))
            return fail(&solver->error, TEQ_INVALID, "a time must be a whole number of steps, and one is %.12g steps",
                        *time);
    }
    if (count) memcpy(solver->times, times, count * sizeof *times);
    solver->settings.times = solver->times;
    solver->settings.time_count = (int)count;
    solver->settings.counts_steps = clock == TEQ_STEPS;
    return TEQ_OK;
}

teq_status teq_set_terms(teq_solver *solver, int wanted) {
    SET(settings.terms, wanted, wanted == 0 || wanted == 1, "terms are wanted (1) or not (0)");
}

size_t teq_row_values(const teq_solver *solver) { return solver ? row_values(&solver->settings) : 0; }

teq_status teq_set_threads(teq_solver *solver, int threads) {
    SET(devices.threads, threads, threads >= 0 && threads <= MOST_THREADS, "the threads must number up to %d",
        MOST_THREADS);
}

teq_status teq_set_memory(teq_solver *solver, uint64_t bytes) {
    if (!solver) return TEQ_INVALID;
    solver->devices.memory = bytes;
    solver->devices.assumed = false;
    return TEQ_OK;
}

teq_status teq_share_memory(teq_solver *solver, int processes_on_host, int processes_on_gpu) {
    SET(devices.share,
        ((MemoryShare){shared_host_memory() / (size_t)processes_on_host, processes_on_host, processes_on_gpu}),
        processes_on_host >= 1 && processes_on_gpu >= 1, "the memory must be shared by one process or more");
}

uint64_t teq_free_memory(void) { return free_host_memory(); }

teq_status teq_assume_memory(teq_solver *solver, uint64_t bytes) {
    if (!solver) return TEQ_INVALID;
    if (bytes == 0) return fail(&solver->error, TEQ_INVALID, "the memory to plan for must be stated");
    solver->devices.memory = bytes;
    solver->devices.assumed = true;
    return TEQ_OK;
}

teq_status teq_set_progress(teq_solver *solver, teq_progress_callback callback, void *user) {
    if (!solver) return TEQ_INVALID;
    solver->progress = callback;
    solver->progress_user = user;
    return TEQ_OK;
}

teq_status teq_set_checkpoints(teq_solver *solver, const char *prefix, double seconds, teq_notice_callback notice,
                               void *user) {
    if (!solver) return TEQ_INVALID;
    Checkpoints *wanted = &solver->checkpoints;
    if (!prefix) prefix = "";
    if (!(seconds >= 0) || strlen(prefix) >= sizeof wanted->prefix)
        return fail(&solver->error, TEQ_INVALID, "the checkpoints' interval is negative, or their path too long");
    *wanted = (Checkpoints){.seconds = seconds, .notice = notice, .user = user};
    memcpy(wanted->prefix, prefix, strlen(prefix));
    return TEQ_OK;
}
