// Cuts a chunk into batches for each stage, and takes their outcomes.
#include "solver/chunk.h"

#include <math.h>
#include <string.h>

#include "solver/levels.h"
#include "solver/vectors.h"

#define LEAST_ERROR 1e-11 // that a row claims, as its level is printed to 12 digits

// A chunk on one rung.
typedef struct {
    Workspace *workspace;
    const Request *request;
    Chunk *chunk;
    Stage stage;
    bool is_last;
} Climb;

void release_arena(Workspace *w) {
    if (w->arena) w->backend->release(w->backend, w->arena);
    w->arena = NULL;
    w->arena_bytes = 0;
}

// It at least doubles, as freeing a GPU's memory stalls the other worker too.
static bool grow_arena(Workspace *w, size_t needed, size_t allowed) {
    if (needed <= w->arena_bytes) return true;
    const size_t doubled = 2 * w->arena_bytes < allowed ? 2 * w->arena_bytes : allowed;
    const size_t bytes = needed > doubled ? needed : doubled;
    release_arena(w);
    w->arena = w->backend->allocate(w->backend, bytes);
    w->arena_bytes = w->arena ? bytes : 0;
    return w->arena != NULL;
}

// Returns how many of `wanted` samples the arena holds. Another process may have taken a GPU's memory since the plan.
static int find_room(Workspace *w, const Stage *stage, int wanted, size_t allowed) {
    for (int batch = samples_that_fit(stage, wanted, allowed); batch > 0; batch /= 2, allowed = 0) {
        if (grow_arena(w, batch_bytes(stage, batch), allowed)) return batch;
        if (!w->backend->traits.remote) break;
        w->was_refused = true;
    }
    return 0;
}

bool reserve_arena(Workspace *w, const Request *request) {
    bool fits = true;
    for (const Ladder *ladder = request->ladder; fits && ladder < request->ladder + 2; ladder++)
        fits = ladder->stages == 0 || batch_bytes(ladder->stage, 1) <= w->arena_bytes ||
               find_room(w, ladder->stage, request->allowance.batch, request->allowance.arena) > 0;
    return fits;
}

// Takes the outcome of sample `index` of the batch as that of sample i of the chunk. False if out of memory.
static bool collect(const Climb *climb, const Driver *d, int index, int i) {
    const Stage *stage = &climb->stage;
    const Outcome *outcome = &climb->workspace->outcomes[index];
    const double *found = climb->workspace->levels + (size_t)index * stage->levels;
    double *kept = climb->chunk->levels + (size_t)i * stage->levels;
    const teq_problem *problem = climb->request->problem;
    const Settings *settings = climb->request->settings;
    Verdict verdict = keep_levels(problem, stage->levels, (Verdict)outcome->verdict, found, kept);
    if (settings->certify) {
        climb->chunk->bounds[i] = find_bounds(problem, stage, outcome, verdict, kept[0]);
        if (verdict == VERDICT_OK && !are_narrow(climb->chunk->bounds[i], settings->tolerance))
            verdict = VERDICT_UNPROVEN;
    }
    teq_result *result = &climb->chunk->results[i];
    result->iterations = outcome->iterations;
    result->ground_energy = outcome->ground_energy;
    result->e1 = kept[0];
    if (!climb->is_last && worth_climbing(stage, verdict)) return true;
    if (verdict == VERDICT_OK) {
        const size_t size = vector_size(problem, settings);
        result->rel_error = fmax(outcome->error, fmin(stage->tolerance, LEAST_ERROR));
        if (size && !read_vectors(d, index, climb->chunk->vectors + i * size)) return false;
    }
    result->flag = (int32_t)verdict;
    return true;
}

static void count_work(const Climb *climb, const int *member, int count) {
    const Outcome *outcome = climb->workspace->outcomes;
    uint64_t solved = 0, iterations = 0;
    for (int index = 0; index < count; index++) {
        solved += outcome[index].verdict == VERDICT_OK;
        iterations += outcome[index].iterations - climb->chunk->results[member[index]].iterations;
    }
    StageWork *work = &climb->request->work[climb->stage.rung];
    work->samples += count;
    work->solved += solved;
    work->iterations += iterations;
    work->resident = is_resident(&climb->stage);
    work->preconditioner = climb->stage.preconditioner;
}

// The members' inputs, side by side. Those of a first stage mostly are so already.
static const double *gather_inputs(const Climb *climb, const int *member, int count) {
    const size_t size = climb->stage.energy.input_size;
    const double *all = climb->chunk->inputs;
    if (member[count - 1] - member[0] == count - 1) return all + member[0] * size;
    double *gathered = climb->workspace->inputs;
    for (int index = 0; index < count; index++)
        memcpy(gathered + index * size, all + member[index] * size, size * sizeof *all);
    return gathered;
}

static void provide_inputs(const Climb *climb, const Batch *batch, const int *member) {
    Workspace *w = climb->workspace;
    const Stage *stage = &climb->stage;
    if (!draws_inputs(stage)) {
        w->backend->upload(w->backend, (double *)batch->inputs, gather_inputs(climb, member, batch->count),
                           batch->count * stage->energy.input_size * sizeof(double));
        return;
    }
    for (int index = 0; index < batch->count; index++) w->numbers[index] = climb->chunk->results[member[index]].sample;
    w->backend->upload(w->backend, (uint64_t *)batch->numbers, w->numbers, batch->count * sizeof *w->numbers);
    w->backend->draw(w->backend, stage, batch, &w->placed.field);
}

// False if the sample had got to a later rung.
static bool drive_with_checkpoints(const Climb *climb, Driver *d, int i) {
    const Request *request = climb->request;
    const Stage *stage = &climb->stage;
    Chunk *chunk = climb->chunk;
    Checkpoint checkpoint = {.wanted = request->checkpoints,
                             .problem = request->problem,
                             .settings = request->settings,
                             .sample = chunk->results[i].sample,
                             .input = draws_inputs(stage) ? NULL : chunk->inputs + i * stage->energy.input_size,
                             .is_quiet = chunk->has_checkpoints && chunk->count == 1,
                             .snapshot = {.rung = stage->rung,
                                          .levels = chunk->levels + (size_t)i * stage->levels,
                                          .level_count = stage->levels,
                                          .backend = d->backend,
                                          .memory = climb->workspace->arena,
                                          .bytes = batch_bytes(stage, 1)}};
    const bool is_needed = open_checkpoint(&checkpoint);
    d->checkpoint = &checkpoint;
    if (is_needed) drive_batch(d);
    d->checkpoint = NULL;
    chunk->has_checkpoints |= checkpoint.is_on_disk;
    close_checkpoint(&checkpoint);
    return is_needed;
}

static teq_status solve_batch(const Climb *climb, const int *member, int count) {
    Workspace *w = climb->workspace;
    Backend *backend = w->backend;
    const Stage *stage = &climb->stage;
    Driver d = {.backend = backend,
                .stage = stage,
                .batch = make_batch(stage, count, w->arena),
                .placed = &w->placed,
                .pulse = climb->request->pulse};
    for (int index = 0; index < count; index++)
        w->outcomes[index] = (Outcome){.iterations = climb->chunk->results[member[index]].iterations};
    provide_inputs(climb, &d.batch, member);
    backend->upload(backend, d.batch.outcomes, w->outcomes, count * sizeof(Outcome));
    if (is_resident(stage))
        backend->run_resident(backend, stage, &d.batch);
    else if (count > 1 || !climb->request->checkpoints)
        drive_batch(&d);
    else if (!drive_with_checkpoints(climb, &d, member[0]))
        return TEQ_OK;
    backend->download(backend, w->outcomes, d.batch.outcomes, count * sizeof(Outcome));
    backend->download(backend, w->levels, d.batch.levels, (size_t)count * stage->levels * sizeof(double));
    backend->wait(backend);
    if (d.stopped) return TEQ_CANCELLED;
    count_work(climb, member, count);
    for (int index = 0; index < count && !backend->failure[0]; index++)
        if (!collect(climb, &d, index, member[index])) return TEQ_NO_MEMORY;
    return backend->failure[0] ? TEQ_DEVICE : TEQ_OK;
}

static teq_status flag_for_memory(const Climb *climb, int count) {
    for (int i = 0; i < count; i++) climb->chunk->results[climb->workspace->members[i]].flag = TEQ_FLAG_MEMORY;
    return TEQ_OK;
}

static teq_status solve_in_batches(const Climb *climb, int count, size_t bytes) {
    const int most = climb->request->allowance.batch;
    const Backend *backend = climb->workspace->backend;
    const int batch = find_room(climb->workspace, &climb->stage, count < most ? count : most, bytes);
    if (batch == 0)
        return backend->traits.remote && !backend->failure[0] ? flag_for_memory(climb, count) : TEQ_NO_MEMORY;
    teq_status status = TEQ_OK;
    const Pulse *pulse = &climb->request->pulse;
    for (int first = 0; !status && first < count; first += batch) {
        if (first > 0 && pulse->call(pulse->owner, NULL)) return TEQ_CANCELLED;
        status = solve_batch(climb, climb->workspace->members + first, first + batch < count ? batch : count - first);
    }
    return status;
}

// A stage that outgrows the workspace's share borrows the device's spare memory.
static teq_status solve_stage(const Climb *climb, int count) {
    const Allowance *allowance = &climb->request->allowance;
    const size_t one = batch_bytes(&climb->stage, 1);
    if (one <= allowance->arena) return solve_in_batches(climb, count, allowance->arena);
    if (one > allowance->oversize) return flag_for_memory(climb, count);
    pthread_mutex_lock(climb->request->oversize_lock);
    const teq_status status = solve_in_batches(climb, count, one);
    release_arena(climb->workspace);
    pthread_mutex_unlock(climb->request->oversize_lock);
    return status;
}

static bool folds(const teq_problem *problem, const Chunk *chunk, int i) {
    if (!problem->some_folded || !problem->some_unfolded) return problem->some_folded;
    return problem->folds(problem, chunk->inputs + i * problem->energy.input_size);
}

static void clear_results(const Request *request, Chunk *chunk) {
    const size_t count = (size_t)chunk->count, vectors = vector_size(request->problem, request->settings);
    chunk->has_checkpoints = false;
    for (teq_result *result = chunk->results; result < chunk->results + count; result++)
        *result = (teq_result){result->sample, .e1 = NAN, .rel_error = NAN, .ground_energy = NAN, .flag = UNFINISHED};
    for (size_t i = 0; request->settings->certify && i < count; i++) chunk->bounds[i] = (teq_bounds){0, INFINITY};
    for (size_t k = 0; k < count * request->settings->levels; k++) chunk->levels[k] = NAN;
    for (size_t k = 0; k < count * vectors; k++) chunk->vectors[k] = NAN;
}

teq_status solve_chunk(Workspace *workspace, const Request *request, Chunk *chunk) {
    clear_results(request, chunk);
    for (int folded = 0; folded < 2; folded++) {
        const Ladder *ladder = &request->ladder[folded];
        for (int rung = 0; rung < ladder->stages; rung++) {
            int waiting = 0;
            for (int i = 0; i < chunk->count; i++)
                if (chunk->results[i].flag == UNFINISHED && folds(request->problem, chunk, i) == folded)
                    workspace->members[waiting++] = i;
            if (waiting == 0) break;
            const Climb climb = {workspace, request, chunk, placed_stage(&ladder->stage[rung], &workspace->placed),
                                 .is_last = rung + 1 == ladder->stages};
            const teq_status status = solve_stage(&climb, waiting);
            if (status) return status;
        }
    }
    return TEQ_OK;
}
