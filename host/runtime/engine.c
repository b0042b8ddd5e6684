// Plans a job, and runs it on the workers.
#include "runtime/engine.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/forecast.h"
#include "runtime/threads.h"
#include "solver/questions.h"

#define FRESH_SECONDS 1.0             // for which a survey of the free memory serves a job that needs little of it
enum { LITTLE = 16 };                 // that is, no more than one part in this many
enum { MOST_KEPT_BYTES = 256 << 20 }; // a larger job gives its memory back when it ends

const Method LADDER_METHOD = {plan_batches, solve_chunk, cpu_seconds};

static void leave_the_parents_gpus(Engine *engine) {
    const pid_t process = getpid();
    for (int i = 0; process != engine->process && i < engine->worker_count; i++)
        if (engine->workers[i].slot.gpu != NO_GPU) abandon_worker(&engine->workers[i]);
    engine->process = process;
}

void engine_close(Engine *engine) {
    leave_the_parents_gpus(engine);
    for (int i = 0; i < engine->worker_count; i++) close_worker(&engine->workers[i]);
    free(engine->workers);
    engine->workers = NULL;
    engine->worker_count = 0;
}

static bool is_fresh(const Engine *engine, const Devices *devices) {
    return engine->surveyed_at > 0 && omp_get_wtime() - engine->surveyed_at < FRESH_SECONDS &&
           same_gpus(&engine->survey.devices, devices) && !devices->assumed && !engine->survey.devices.assumed;
}

static teq_status plan_afresh(Engine *engine, const Workload *workload, const Devices *devices, Plan *plan,
                              Error *error) {
    engine_close(engine); // so that what it held counts as free
    survey_devices(&engine->survey, devices);
    engine->surveyed_at = omp_get_wtime();
    return allot(plan, workload, devices, &engine->survey, &engine->notes, error);
}

teq_status engine_plan(Engine *engine, const Workload *workload, const Devices *devices, Plan *plan, Error *error) {
    Error passing;
    teq_status status = TEQ_OK;
    engine->notes.text[0] = 0;
    if (!is_fresh(engine, devices) || allot(plan, workload, devices, &engine->survey, &engine->notes, &passing) ||
        !takes_little(plan, &engine->survey, LITTLE)) {
        engine->notes.text[0] = 0;
        status = plan_afresh(engine, workload, devices, plan, error);
    }
    engine->in_use = status ? *devices : plan->devices;
    return status;
}

static bool find_workers(Engine *engine, int count) {
    leave_the_parents_gpus(engine);
    if (engine->worker_count == count) return true;
    engine_close(engine);
    // NOLINTNEXTLINE(clang-analyzer-optin.portability.UnixAPI): every plan has a worker
    engine->workers = calloc((size_t)count, sizeof *engine->workers);
    engine->worker_count = engine->workers ? count : 0;
    return engine->workers != NULL;
}

typedef struct {
    Engine *engine;
    Workload workload;
    Plan plan;
    Job job;
    pthread_rwlock_t memory_lock[MOST_GPUS]; // for each device
} Execution;

static int device_count(const Plan *plan) { return plan->devices.gpus ? plan->devices.gpus : 1; }

static void run_one_worker(void *argument, int index) {
    Execution *execution = argument;
    const int device = index % device_count(&execution->plan);
    const SolveContext context = {.problem = execution->workload.problem->definition,
                                  .structure = execution->plan.structure,
                                  .ladder = execution->plan.ladder,
                                  .settings = execution->workload.settings,
                                  .isa = execution->plan.devices.isa,
                                  .helpers = helping_threads(&execution->plan),
                                  .allowance = execution->plan.allowance,
                                  .memory_lock = &execution->memory_lock[device],
                                  .poll = {poll_job, &execution->job},
                                  .checkpoints = execution->job.request->checkpoints,
                                  .work = execution->engine->work};
    run_worker(&execution->engine->workers[index], &execution->job, &execution->plan, execution->workload.method->solve,
               &context, device);
}

static size_t held_bytes(const Engine *engine) {
    size_t bytes = 0;
    for (const Worker *worker = engine->workers; worker < engine->workers + engine->worker_count; worker++)
        bytes += worker->buffer_bytes + worker->workspace.arena_bytes + worker->workspace.placed.bytes;
    return bytes;
}

static teq_status follow_plan(Execution *execution) {
    const Plan *plan = &execution->plan;
    if (!find_workers(execution->engine, plan->workers)) return out_of_memory(execution->job.error);
    for (int i = 0; i < device_count(plan); i++)
        execution->memory_lock[i] = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
    if (!run_side_by_side(plan->workers, plan->threads_each, run_one_worker, execution))
        return out_of_memory(execution->job.error);
    return execution->job.status;
}

// Every worker has left a job that is not finished.
static teq_status take_over(Execution *execution, const Devices *devices) {
    Job *job = &execution->job;
    if (!devices->automatic) return fail(job->error, job->leaving_status, "%s", job->leaving_reason.text);
    const Devices cpu = execution->engine->in_use = without_gpus(devices);
    execution->workload.count -= job->done;
    const teq_status status = plan_afresh(execution->engine, &execution->workload, &cpu, &execution->plan, job->error);
    return status ? status : follow_plan(execution);
}

teq_status engine_run(Engine *engine, const Method *method, const Request *request, const Settings *settings,
                      const Devices *devices, Error *error) {
    const uint64_t count = count_samples(request);
    Execution execution = {.engine = engine,
                           .workload = {method, request->problem, settings, count},
                           .job = {request, error, &engine->notes, .lock = PTHREAD_MUTEX_INITIALIZER,
                                   .progress_lock = PTHREAD_MUTEX_INITIALIZER}};
    memset(engine->work, 0, sizeof engine->work);
    teq_status status = engine_plan(engine, &execution.workload, devices, &execution.plan, error);
    if (status || count == 0) return status;
    status = follow_plan(&execution);
    if (!status && execution.job.leaving_status && execution.job.done < count) status = take_over(&execution, devices);
    if (status || execution.job.leaving_status || held_bytes(engine) > MOST_KEPT_BYTES) engine_close(engine);
    return status;
}
