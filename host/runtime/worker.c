// Takes chunks of samples, and sends each sample up the ladder of stages until one is sure of it.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/job.h"
#include "solver/vectors.h"

enum { UNFINISHED = -1 };

typedef struct {
    Job *job;
    Backend *backend;
    Placed placed;
    int device;
    bool can_climb; // a later stage follows the one at hand
    char *arena;
    size_t arena_bytes;
    double *workspace; // for each thread

    // For each sample of a chunk.
    teq_result *results;
    double *inputs, *levels, *vectors;
    int *waiting;

    // For each sample of a batch, in its order.
    double *batch_inputs, *batch_levels;
    Outcome *outcomes;
} Worker;

static size_t vector_size(const Job *job) {
    return job->settings->vectors ? (job->settings->levels + 1) * job->problem->states : 0;
}
static size_t workspace_stride(const Job *job) { return (job->problem->workspace_size / 8 + 1) * 8; }
static int generating_threads(const Job *job) { return job->plan.devices.gpus ? job->plan.threads_each : 1; }

static bool is_sound(Worker *w) {
    if (!w->backend->failure[0]) return true;
    stop_job(w->job, w->backend->traits.remote ? TEQ_DEVICE : TEQ_NO_MEMORY, w->backend->failure);
    return false;
}

static bool out_of_room(Worker *w) {
    if (is_sound(w)) stop_job(w->job, TEQ_NO_MEMORY, "out of memory");
    return false;
}

static bool resize_arena(Worker *w, size_t bytes) {
    if (w->arena) w->backend->release(w->backend, w->arena);
    w->arena = bytes ? w->backend->allocate(w->backend, bytes) : NULL;
    w->arena_bytes = w->arena ? bytes : 0;
    return w->arena || !bytes || out_of_room(w);
}

static bool open_worker(Worker *w) {
    Job *job = w->job;
    Error error;
    const teq_status status = open_backend(&job->plan.devices, w->device, job->plan.threads_each, &w->backend, &error);
    if (status) {
        stop_job(job, status, error.text);
        return false;
    }
    const size_t chunk = (size_t)job->plan.chunk, input = job->problem->energy.input_size,
                 levels = (size_t)job->settings->levels;
    w->results = malloc(chunk * sizeof *w->results);
    w->waiting = malloc(chunk * sizeof *w->waiting);
    w->outcomes = malloc(chunk * sizeof *w->outcomes);
    w->inputs = malloc(chunk * (2 * input + 2 * levels + vector_size(job)) * sizeof(double));
    w->workspace = aligned_alloc(64, generating_threads(job) * workspace_stride(job) * sizeof(double));
    if (!w->results || !w->waiting || !w->outcomes || !w->inputs || !w->workspace) return out_of_room(w);
    w->batch_inputs = w->inputs + chunk * input;
    w->levels = w->batch_inputs + chunk * input;
    w->batch_levels = w->levels + chunk * levels;
    w->vectors = w->batch_levels + chunk * levels;
    return place_structure(&w->placed, w->backend, job->problem) || out_of_room(w);
}

static void close_worker(Worker *w) {
    if (w->backend) {
        release_structure(&w->placed, w->backend);
        resize_arena(w, 0);
        w->backend->close(w->backend);
    }
    free(w->results), free(w->waiting), free(w->outcomes), free(w->inputs), free(w->workspace);
}

static void generate_one(Worker *w, int i, int thread) {
    const teq_problem *problem = w->job->problem;
    teq_result *result = &w->results[i];
    problem->fill(problem, result->sample, w->inputs + i * problem->energy.input_size,
                  w->workspace + thread * workspace_stride(w->job));
    *result =
        (teq_result){.sample = result->sample, .e1 = NAN, .rel_error = NAN, .ground_energy = NAN, .flag = UNFINISHED};
    const size_t levels = (size_t)w->job->settings->levels, vectors = vector_size(w->job);
    for (size_t k = 0; k < levels; k++) w->levels[i * levels + k] = NAN;
    for (size_t k = 0; k < vectors; k++) w->vectors[i * vectors + k] = NAN;
}

static void generate(Worker *w, int count) {
    if (generating_threads(w->job) == 1) {
        for (int i = 0; i < count; i++) generate_one(w, i, 0);
        return;
    }
#pragma omp parallel for num_threads(generating_threads(w->job))
    for (int i = 0; i < count; i++) generate_one(w, i, omp_get_thread_num());
}

// Takes the outcome of sample `index` of the batch as that of sample i of the chunk.
static bool collect(Worker *w, const Driver *d, int index, int i) {
    const Outcome *outcome = &w->outcomes[index];
    const int levels = d->stage->levels;
    const double log_unit = w->job->problem->network.log_unit, half_unit = log_unit ? exp(log_unit / 2) : 1;
    teq_result *result = &w->results[i];
    result->iterations = outcome->iterations;
    result->ground_energy = outcome->ground_energy;
    Verdict verdict = (Verdict)outcome->verdict;
    for (int k = 0; k < levels; k++) {
        const double found = w->batch_levels[(size_t)index * levels + k], level = found * half_unit * half_unit;
        double *kept = &w->levels[(size_t)i * levels + k];
        if (isnormal(level) && level > 0) // an earlier stage's bound stands unless this one has a better
            *kept = verdict == VERDICT_OK ? level : k == 0 ? fmin(*kept, level) : NAN;
        else if (verdict == VERDICT_OK)
            verdict = VERDICT_RANGE;
    }
    result->e1 = w->levels[(size_t)i * levels];
    if (w->can_climb && worth_climbing(d->stage, verdict)) return true;
    if (verdict == VERDICT_OK) {
        result->rel_error = fmax(outcome->error, fmin(d->stage->tolerance, 1e-11));
        if (d->stage->vectors && !read_vectors(d, index, w->vectors + i * vector_size(w->job))) return out_of_room(w);
    }
    result->flag = (int32_t)verdict;
    return true;
}

static void count_work(const Worker *w, const Stage *stage, const int *member, int count) {
    uint64_t solved = 0, iterations = 0;
    for (int index = 0; index < count; index++) {
        solved += w->outcomes[index].verdict == VERDICT_OK;
        iterations += w->outcomes[index].iterations - w->results[member[index]].iterations;
    }
    StageWork *work = &w->job->work[stage->rung];
    work->samples += count;
    work->solved += solved;
    work->iterations += iterations;
    work->preconditioner = stage->preconditioner;
}

static bool run_batch(Worker *w, const Stage *stage, const int *member, int count) {
    Backend *backend = w->backend;
    const size_t input_bytes = stage->energy.input_size * sizeof(double), level_bytes = stage->levels * sizeof(double);
    for (int index = 0; index < count; index++) {
        memcpy(w->batch_inputs + index * stage->energy.input_size, w->inputs + member[index] * stage->energy.input_size,
               input_bytes);
        w->outcomes[index] = (Outcome){.iterations = w->results[member[index]].iterations};
    }
    const Stage placed = placed_stage(stage, &w->placed);
    Driver d = {.backend = backend,
                .stage = &placed,
                .batch = make_batch(stage, count, w->arena),

                .placed = &w->placed,
                .pulse = {pulse_job, w->job}};
    backend->upload(backend, (double *)d.batch.inputs, w->batch_inputs, count * input_bytes);
    backend->upload(backend, d.batch.outcomes, w->outcomes, count * sizeof(Outcome));
    drive_batch(&d);
    backend->download(backend, w->outcomes, d.batch.outcomes, count * sizeof(Outcome));
    backend->download(backend, w->batch_levels, d.batch.levels, count * level_bytes);
    backend->wait(backend);
    count_work(w, stage, member, count);
    for (int index = 0; index < count; index++)
        if (d.stopped || !is_sound(w) || !collect(w, &d, index, member[index])) return false;
    return is_sound(w);
}

// A stage that outgrows the worker's share borrows the device's spare memory, one worker at a time.
static bool run_stage(Worker *w, const Stage *stage, int count) {
    const Plan *plan = &w->job->plan;
    const size_t one = batch_bytes(stage, 1);
    if (one > plan->oversize) {
        for (int i = 0; i < count; i++) w->results[w->waiting[i]].flag = TEQ_FLAG_MEMORY;
        return true;
    }
    const bool borrows = one > plan->arena;
    if (borrows) omp_set_lock(&w->job->oversize_lock[w->device]);
    const size_t bytes = borrows ? one : plan->arena;
    bool sound = w->arena_bytes == bytes || resize_arena(w, bytes);
    const int batch = samples_that_fit(stage, plan->batch, bytes);
    for (int first = 0; sound && first < count; first += batch)
        sound = run_batch(w, stage, w->waiting + first, first + batch < count ? batch : count - first);
    if (borrows) {
        resize_arena(w, 0);
        omp_unset_lock(&w->job->oversize_lock[w->device]);
    }
    return sound;
}

static bool is_folded(const Worker *w, int i) {
    const teq_problem *problem = w->job->problem;
    return problem->some_folded && problem->folds(problem, w->inputs + i * problem->energy.input_size);
}

static bool solve_chunk(Worker *w, int count) {
    for (int folded = 0; folded < 2; folded++) {
        const Ladder *ladder = &w->job->plan.ladder[folded];
        for (int rung = 0; rung < ladder->stages; rung++) {
            int waiting = 0;
            for (int i = 0; i < count; i++)
                if (w->results[i].flag == UNFINISHED && is_folded(w, i) == folded) w->waiting[waiting++] = i;
            w->can_climb = rung + 1 < ladder->stages;
            if (waiting && !run_stage(w, &ladder->stage[rung], waiting)) return false;
        }
    }
    return true;
}

// After a stop, some samples are unfinished. The sink gets the others.
static void deliver(Worker *w, int count, uint64_t sequence) {
    Job *job = w->job;
    const size_t levels = (size_t)job->settings->levels, vectors = vector_size(job);
    teq_batch batch = {sequence, 0, w->results, w->levels, vectors ? w->vectors : NULL};
    for (size_t i = 0; i < (size_t)count; i++) {
        if (w->results[i].flag == UNFINISHED) continue;
        if (batch.count++ == i) continue;
        w->results[batch.count - 1] = w->results[i];
        memcpy(w->levels + (batch.count - 1) * levels, w->levels + i * levels, levels * sizeof(double));
        memcpy(w->vectors + (batch.count - 1) * vectors, w->vectors + i * vectors, vectors * sizeof(double));
    }
    job->done += batch.count;
    if (job->sink(job->sink_user, &batch)) stop_job(job, TEQ_CANCELLED, "cancelled");
}

void run_worker(Job *job, int index) {
    Worker w = {.job = job, .device = job->plan.devices.gpus ? index % job->plan.devices.gpus : 0};
    uint64_t sequence = 0;
    int count;
    for (bool sound = open_worker(&w); sound && (count = take_chunk(job, w.results, &sequence));) {
        generate(&w, count);
        sound = solve_chunk(&w, count);
        deliver(&w, count, sequence);
        pulse_job(job, NULL);
    }
    close_worker(&w);
}
