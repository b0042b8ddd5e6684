// Times a job through the library, with its disorder and without its rows.
#include "cli/bench_jobs.h"

#include <math.h>
#include <stdlib.h>

#include "session/session.h"

enum { MOST_SAMPLES = 1 << 22, SEED = 1, RARE_DECADES = 30, SPINS_A_TERM = 3 };

const char *name_of_job(JobKind kind) {
    static const char *const names[] = {
        [JOB_SK] = "sk",
        [JOB_LEVELS] = "sk --levels 2",
        [JOB_PROOF] = "sk --certify",
        [JOB_RARE] = "sk --rare 30",
        [JOB_PROPERTIES] = "sk --properties",
        [JOB_PSPIN] = "pspin -p 3",
        [JOB_REM] = "rem",
        [JOB_WALK] = "walk",
    };
    return names[kind];
}

static teq_status make_problem(teq_solver *solver, TimedJob job, teq_problem **problem) {
    switch (job.kind) {
    case JOB_RARE: return teq_problem_rare_sk(solver, job.size, RARE_DECADES, SEED, problem);
    case JOB_PSPIN: return teq_problem_pspin(solver, job.size, SPINS_A_TERM, SEED, problem);
    case JOB_REM: return teq_problem_rem(solver, job.size, SEED, problem);
    case JOB_WALK: return teq_problem_walk(solver, job.size, 0.5, TEQ_REFLECTING, SEED, problem);
    default: return teq_problem_sk(solver, job.size, TEQ_GAUSSIAN, 0, 0, SEED, problem);
    }
}

static void set_options(teq_solver *solver, JobKind kind) {
    teq_set_temperature(solver, kind == JOB_WALK ? 1 : 0.5);
    teq_set_levels(solver, kind == JOB_LEVELS ? 2 : 1);
    teq_set_certify(solver, kind == JOB_PROOF);
    teq_set_properties(solver, kind == JOB_PROPERTIES);
}

// Solves `count` samples a call. With `grow`, the count rises until one call fills half the time.
static teq_status time_samples(teq_solver *solver, teq_problem *problem, size_t count, bool grow, double seconds,
                               Speed *speed) {
    double spent = 0, samples = 0, iterations = 0;
    for (uint64_t first = 0; spent < seconds / 2; first += count) {
        if (grow && samples > 0) {
            count = (size_t)fmin(fmin(50 * samples, MOST_SAMPLES), ceil(samples * 0.7 * seconds / spent));
            if (count < MOST_SAMPLES) spent = samples = iterations = 0;
        }
        teq_result *results = zeroed(count, sizeof *results);
        const double start = seconds_now();
        const teq_status status = teq_solve(solver, problem, first, count, results, NULL, NULL);
        spent += seconds_now() - start;
        samples += (double)count;
        size_t flagged = 0;
        for (size_t i = 0; i < count; i++)
            iterations += results[i].iterations, flagged += results[i].flag != TEQ_FLAG_OK;
        free(results);
        if (status) return status;
        if (flagged) fprintf(stderr, "teq: warning: %zu samples of the benchmark were flagged\n", flagged);
    }
    *speed = (Speed){samples / spent, iterations / samples};
    return TEQ_OK;
}

teq_status time_job(teq_solver *solver, TimedJob job, double seconds, Speed *speed) {
    *speed = (Speed){NAN, NAN};
    teq_problem *problem;
    teq_status status = make_problem(solver, job, &problem);
    if (status) return status;
    set_options(solver, job.kind);
    status = time_samples(solver, problem, job.batch ? job.batch : 1, job.batch == 0, seconds, speed);
    set_options(solver, JOB_SK);
    teq_problem_free(problem);
    return status;
}
