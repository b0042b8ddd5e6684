// Shares samples, threads and memory among the workers.
#include "estimate/crew.h"

#include <math.h>
#include <stdlib.h>

#include "estimate/estimate.h"
#include "runtime/threads.h"
#include "solver/columns.h"

// Rounded from the medians of SK at T = 0.5 and a tolerance of 0.05, on an AMD EPYC with AVX-512.
#define SECONDS_AT_40 3.0
#define BYTES_AT_40 1e8
#define SPINS_A_DOUBLING 5.0

static teq_status check_request(const teq_problem *problem, const Settings *settings, Error *error) {
    if (problem->space.kind != SPACE_CUBE || problem->energy.kind != ENERGY_COUPLINGS)
        return fail(error, TEQ_INVALID, "only spins with couplings between pairs can be estimated");
    const char *other = problem->weigh                     ? "rare samples"
                        : problem->named.count             ? "named states"
                        : settings->rule == RULE_SYMMETRIC ? "the symmetric rule"
                        : settings->paper                  ? "the paper's method"
                        : settings->levels > 1             ? "more than one level"
                        : settings->vectors                ? "vectors"
                        : settings->certify                ? "a proof"
                        : settings->properties             ? "properties"
                                                           : NULL;
    return other ? fail(error, TEQ_INVALID, "an estimate does not go with %s", other) : TEQ_OK;
}

teq_status plan_estimates(EstimatePlan *plan, const teq_problem *problem, const Settings *settings,
                          const Devices *devices, uint64_t count, Error *error) {
    const Devices host = without_gpus(devices);
    Resources resources;
    teq_status status = check_request(problem, settings, error);
    if (!status) status = find_resources(&host, 0, &resources, error);
    if (status) return status;
    const int threads = usable_threads(devices);
    const double size = exp2((problem->space.spins - 40) / SPINS_A_DOUBLING) * fmax(0.05 / settings->tolerance, 0.25);
    plan->memory = usable_memory(&host, &resources) / 8 * 7; // the allocator keeps some of what is freed
    plan->typical = (size_t)fmin(BYTES_AT_40 * sqrt(size), (double)plan->memory);
    const double most_workers = fmin(fmax(threads, devices->gpus), (double)plan->memory / (double)plan->typical);
    plan->workers = (int)fmax(1, fmin(most_workers, (double)count));
    plan->threads_each = (int)fmax(1, (double)threads / plan->workers);
    plan->seconds = SECONDS_AT_40 * size * ceil((double)count / plan->workers);
    return TEQ_OK;
}

typedef struct {
    Job job;
    const Settings *settings;
    const Devices *devices;
    EstimatePlan plan;
    pthread_rwlock_t memory_lock; // a writer has all the memory
} Team;

static bool is_stopped(void *job, int iterations, double error) {
    return pulse_with(job, isnan(error) ? 0 : iterations, error);
}

// False if the job has stopped.
static bool try_sample(Team *team, Backend *backend, const double *couplings, bool alone, teq_result *result) {
    Effort effort = {.most_bytes = team->plan.memory / (alone ? 1 : team->plan.workers),
                     .most_iterations = team->settings->max_iterations,
                     .is_stopped = is_stopped,
                     .owner = &team->job};
    alone ? pthread_rwlock_wrlock(&team->memory_lock) : pthread_rwlock_rdlock(&team->memory_lock);
    estimate_level(team->job.order->problem->space.spins, couplings, team->settings, backend, team->devices->isa,
                   &effort, result);
    pthread_rwlock_unlock(&team->memory_lock);
    if (effort.status) stop_job(&team->job, effort.status, effort.failure.text);
    return effort.status == TEQ_OK;
}

// A sample that outgrows its share of the memory starts again with all of it, so that its row owes nothing to the
// threads.
static void work_through(Team *team, Backend *backend, double *couplings, double *workspace) {
    Job *job = &team->job;
    const Order *order = job->order;
    teq_result result = blank_result();
    for (uint64_t sequence; take_chunk(job, 1, &(Chunk){.results = &result}, &sequence);) {
        order->problem->fill(order->problem, result.sample, couplings, workspace);
        bool is_done = try_sample(team, backend, couplings, false, &result);
        if (is_done && result.flag == TEQ_FLAG_MEMORY && team->plan.workers > 1)
            is_done = try_sample(team, backend, couplings, true, &result);
        derive_from_e1(&result);
        job->done += is_done;
        if (order->sink(order->sink_user, &(teq_batch){sequence, is_done, &result, .levels = &result.e1}))
            stop_job(job, TEQ_CANCELLED, "cancelled");
    }
}

static void run_member(void *argument, int index) {
    Team *team = argument;
    const teq_problem *problem = team->job.order->problem;
    const Devices *devices = team->devices;
    double *couplings = malloc(problem->energy.input_size * sizeof *couplings), *workspace = new_workspace(problem);
    Backend *backend = NULL;
    Error error;
    const Seat seat = seat_of(devices, devices->gpus ? index % devices->gpus : 0, team->plan.threads_each);
    const teq_status status = couplings && workspace ? open_backend(seat, &backend, &error) : out_of_memory(&error);
    if (status) {
        stop_job(&team->job, status, error.text);
    } else {
        backend->enter(backend);
        work_through(team, backend, couplings, workspace);
        backend->close(backend);
    }
    free(couplings), free(workspace);
}

teq_status run_estimates(const Order *order, const Settings *settings, const Devices *devices, Error *error) {
    Team team = {.job = {order, error, .lock = PTHREAD_MUTEX_INITIALIZER, .progress_lock = PTHREAD_MUTEX_INITIALIZER},
                 .settings = settings,
                 .devices = devices,
                 .memory_lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP};
    const uint64_t count = count_samples(order);
    const teq_status status = plan_estimates(&team.plan, order->problem, settings, devices, count, error);
    if (status || count == 0) return status;
    if (!run_side_by_side(team.plan.workers, team.plan.threads_each, run_member, &team)) return out_of_memory(error);
    return team.job.status;
}
