// Takes a chunk, fills it, has it solved, and hands it to the sink.
#include "runtime/worker.h"

#include <math.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>

#include "solver/columns.h"
#include "solver/minima.h"
#include "solver/pins.h"

enum { CACHE_LINE = 64 };
// A GPU reads pinned buffers by itself, where the worker would have to copy others. But pinning takes time, and a
// host can spare only so much.
enum { LEAST_PINNED_BYTES = 1 << 20, MOST_PINNED_BYTES = 256 << 20 };

// What a worker holds while it works on one job.
typedef struct {
    Job *job;
    const Plan *plan;
    ChunkSolver *solve;
    const SolveContext *context;
    Chunk chunk;
    double *scratch; // for each thread that fills in samples
} WorkerState;

static size_t scratch_stride(const Problem *problem) { return (problem->workspace_size / 8 + 1) * 8; }
static int filling_threads(const Plan *plan) { return plan->input_size ? helping_threads(plan) : 0; }

// Reserves the next bytes of `buffers`, which may be NULL while their size is being found.
static void *take(char *buffers, size_t *used, size_t bytes) {
    void *part = buffers ? buffers + *used : NULL;
    *used += (bytes + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
    return part;
}

// Returns the bytes that it takes.
static size_t share_out(char *buffers, WorkerState *state, Workspace *workspace) {
    const Problem *problem = state->context->problem;
    const Settings *settings = state->context->settings;
    const size_t count = (size_t)state->plan->chunk, doubles = count * sizeof(double);
    size_t used = 0;
    state->scratch = take(buffers, &used, filling_threads(state->plan) * scratch_stride(problem) * sizeof(double));
    state->chunk.results = take(buffers, &used, count * sizeof(teq_result));
    state->chunk.inputs = take(buffers, &used, doubles * state->plan->input_size);
    state->chunk.levels = take(buffers, &used, doubles * row_values(settings));
    state->chunk.vectors = take(buffers, &used, doubles * vector_size(problem, settings));
    const size_t in_progress = has_other_questions(problem, settings) ? count : 0, pins = count * problem->named.count;
    state->chunk.pins = take(buffers, &used, pins * sizeof(uint32_t));
    state->chunk.progress = take(buffers, &used, in_progress * sizeof(SampleProgress));
    state->chunk.committors = take(buffers, &used, doubles * committor_size(problem, settings));
    workspace->pins = take(buffers, &used, pins * sizeof(uint32_t));
    workspace->members = take(buffers, &used, count * sizeof(int));
    workspace->numbers = take(buffers, &used, count * sizeof(uint64_t));
    workspace->outcomes = take(buffers, &used, count * sizeof(Outcome));
    workspace->levels = take(buffers, &used, doubles * (settings->levels + (settings->statics ? STATICS : 0)));
    workspace->inputs = take(buffers, &used, doubles * state->plan->input_size);
    return used;
}

static void free_buffers(Worker *worker) {
    Backend *backend = worker->workspace.backend;
    worker->are_pinned ? backend->release_pinned(backend, worker->buffers) : free(worker->buffers);
    worker->buffers = NULL;
    worker->are_pinned = false;
}

static bool find_buffers(Worker *worker, WorkerState *state) {
    const size_t bytes = share_out(NULL, state, &worker->workspace);
    if (bytes != worker->buffer_bytes) {
        Backend *backend = worker->workspace.backend;
        free_buffers(worker);
        if (backend->traits.remote && bytes >= LEAST_PINNED_BYTES && bytes <= MOST_PINNED_BYTES)
            worker->buffers = backend->allocate_pinned(backend, bytes);
        worker->are_pinned = worker->buffers != NULL;
        if (!worker->are_pinned) worker->buffers = aligned_alloc(CACHE_LINE, bytes);
        worker->buffer_bytes = worker->buffers ? bytes : 0;
    }
    share_out(worker->buffers, state, &worker->workspace);
    return worker->buffers != NULL;
}

static void forget_structure(Worker *worker) {
    if (worker->placed_serial) release_structure(&worker->workspace.placed, worker->workspace.backend);
    worker->placed_serial = 0;
}

static bool provide_structure(Worker *worker, const SolveContext *context) {
    if (!context->structure || worker->placed_serial == context->structure->serial) return true;
    forget_structure(worker);
    worker->placed_serial = context->structure->serial;
    return place_structure(&worker->workspace.placed, worker->workspace.backend, context->problem, context->structure);
}

static void fill_one(const WorkerState *state, int i, int thread) {
    const Problem *problem = state->context->problem;
    double *input = state->chunk.inputs + i * state->plan->input_size;
    state->plan->fill(problem, state->chunk.results[i].sample, input,
                      state->scratch + thread * scratch_stride(problem));
}

static void fill_chunk(const WorkerState *state) {
    const int threads = filling_threads(state->plan);
    if (threads == 0) return;
    if (threads == 1 || state->chunk.count == 1) {
        for (int i = 0; i < state->chunk.count; i++) fill_one(state, i, 0);
        return;
    }
#pragma omp parallel for num_threads(threads)
    for (int i = 0; i < state->chunk.count; i++) fill_one(state, i, omp_get_thread_num());
}

// The chunk ends before a sample whose sets overlap, and the job with it.
static void pin_chunk(WorkerState *state) {
    const Problem *problem = state->context->problem;
    Chunk *chunk = &state->chunk;
    Error error;
    for (int i = 0; problem->named.count && i < chunk->count; i++) {
        const teq_status status =
            list_pins(problem, chunk->results[i].sample, chunk->inputs + i * state->plan->input_size,
                      chunk->pins + (size_t)i * problem->named.count, &error);
        if (!status) continue;
        stop_job(state->job, status, error.text);
        chunk->count = i;
    }
}

// The properties that the device has not found. A sample that finds no memory for this is left unfinished.
static teq_status survey_chunk(const WorkerState *state) {
    const Chunk *chunk = &state->chunk;
    bool lacked_memory = false;
#pragma omp parallel for num_threads(helping_threads(state->plan)) schedule(static, 1) reduction(|| : lacked_memory)
    for (int i = 0; i < chunk->count; i++) {
        teq_result *result = &chunk->results[i];
        if (result->flag == UNFINISHED || result->minima >= 0) continue;
        if (find_properties(state->context->problem, state->context->structure, result)) continue;
        result->flag = UNFINISHED;
        lacked_memory = true;
    }
    return lacked_memory ? TEQ_NO_MEMORY : TEQ_OK;
}

static void move_values(double *rows, size_t to, size_t from, size_t length) {
    memcpy(rows + to * length, rows + from * length, length * sizeof *rows);
}

static void move_sample(const WorkerState *state, size_t to, size_t from) {
    const Chunk *chunk = &state->chunk;
    const Problem *problem = state->context->problem;
    const Settings *settings = state->context->settings;
    chunk->results[to] = chunk->results[from];
    move_values(chunk->levels, to, from, row_values(settings));
    move_values(chunk->vectors, to, from, vector_size(problem, settings));
    move_values(chunk->committors, to, from, committor_size(problem, settings));
}

// After a stop, some samples are unfinished. The sink gets the others, of those from `first` to before `end`.
static void deliver_piece(const WorkerState *state, uint64_t sequence, size_t first, size_t end) {
    const Chunk *chunk = &state->chunk;
    const Request *request = state->job->request;
    const Settings *settings = state->context->settings;
    const size_t of_vectors = vector_size(state->context->problem, settings),
                 of_committor = committor_size(state->context->problem, settings);
    size_t kept = 0;
    for (size_t i = first; i < end; i++) {
        if (chunk->results[i].flag == UNFINISHED) continue;
        derive_from_e1(&chunk->results[i]);
        if (first + kept < i) move_sample(state, first + kept, i);
        kept++;
    }
    const teq_batch batch = {sequence,
                             kept,
                             chunk->results + first,
                             chunk->levels + first * row_values(settings),
                             .vectors = of_vectors ? chunk->vectors + first * of_vectors : NULL,
                             .committors = of_committor ? chunk->committors + first * of_committor : NULL};
    state->job->done += kept;
    if (request->sink(request->sink_user, &batch)) {
        stop_job(state->job, TEQ_CANCELLED, "cancelled");
        return; // it may have failed to keep them
    }
    for (size_t i = 0; chunk->has_checkpoints && i < kept; i++)
        remove_checkpoints(request->checkpoints, batch.results[i].sample);
}

// On all the worker's threads, as a GPU finishes samples faster than one thread can write their rows.
static void deliver(const WorkerState *state, Pieces pieces) {
    const size_t piece = (size_t)state->plan->piece, count = (size_t)state->chunk.count;
    if (pieces.count == 1) {
        deliver_piece(state, pieces.first_sequence, 0, count);
        return;
    }
#pragma omp parallel for num_threads(helping_threads(state->plan)) schedule(dynamic)
    for (int k = 0; k < pieces.count; k++) {
        const size_t first = (size_t)k * piece, end = first + piece;
        deliver_piece(state, pieces.first_sequence + (uint64_t)k, first, end < count ? end : count);
    }
}

// The CPU's back end fails only for want of memory.
static void stop_on_fault(Job *job, const Workspace *workspace, teq_status status) {
    const Backend *backend = workspace->backend;
    if (backend->failure[0])
        stop_job(job, backend->traits.remote ? TEQ_DEVICE : TEQ_NO_MEMORY, backend->failure);
    else if (status == TEQ_NO_MEMORY)
        stop_job(job, status, "out of memory");
    else if (status && status != TEQ_CANCELLED)
        stop_job(job, status, workspace->failure.text);
}

static teq_status open_slot(Worker *worker, DeviceSlot slot, Error *error) {
    if (worker->workspace.backend && !same_slot(worker->slot, slot)) close_worker(worker);
    worker->slot = slot;
    return worker->workspace.backend ? TEQ_OK : open_backend(slot, &worker->workspace.backend, error);
}

// Other GPUs, or the CPU, may yet do what one GPU cannot.
static void give_up(const Worker *worker, Job *job, teq_status status, const char *why) {
    if (worker->slot.gpu == NO_GPU)
        stop_job(job, status, why);
    else
        leave_job(job, worker->slot.gpu, status, why);
}

static void give_up_for_room(const Worker *worker, Job *job) {
    const char *failure = worker->workspace.backend->failure;
    if (failure[0] && worker->slot.gpu != NO_GPU)
        give_up(worker, job, TEQ_DEVICE, failure);
    else
        give_up(worker, job, TEQ_NO_MEMORY, worker->slot.gpu == NO_GPU ? "out of memory" : "it ran out of memory");
}

// A worker takes a chunk only once it has room for it, so that it can leave at any time with nothing to hand back.
static bool work_through(Worker *worker, WorkerState *state) {
    Job *job = state->job;
    Workspace *workspace = &worker->workspace;
    for (Pieces pieces; has_samples_left(job);) {
        if (!reserve_arena(workspace, state->context)) return false;
        if (!take_chunk(job, state->plan->chunk, state->plan->piece, &state->chunk, &pieces)) break;
        clear_answers(state->context->problem, state->context->settings, &state->chunk);
        fill_chunk(state);
        pin_chunk(state);
        stop_on_fault(job, workspace, state->solve(workspace, state->context, &state->chunk));
        if (state->context->settings->properties) stop_on_fault(job, workspace, survey_chunk(state));
        deliver(state, pieces);
        poll_job(job, 0, NAN);
    }
    return true;
}

void run_worker(Worker *worker, Job *job, const Plan *plan, ChunkSolver *solve, const SolveContext *context,
                int device) {
    Error error;
    const teq_status status = open_slot(worker, slot_of(&plan->devices, device, plan->threads_each), &error);
    if (status) {
        give_up(worker, job, status, error.text);
        return;
    }
    Backend *backend = worker->workspace.backend;
    WorkerState state = {.job = job, .plan = plan, .solve = solve, .context = context};
    backend->enter(backend);
    if (worker->workspace.arena_bytes > plan->allowance.arena) release_arena(&worker->workspace);
    worker->workspace.was_refused = false;
    if (!find_buffers(worker, &state) || !provide_structure(worker, context) || !work_through(worker, &state))
        give_up_for_room(worker, job);
    else if (worker->workspace.was_refused)
        note_smaller_batches(job, worker->slot.gpu);
    backend->wait(backend); // a copy may still name the problem, which the caller is about to get back
    backend->leave(backend);
}

void abandon_worker(Worker *worker) {
    if (!worker->are_pinned) free(worker->buffers);
    memset(worker, 0, sizeof *worker);
}

void close_worker(Worker *worker) {
    Backend *backend = worker->workspace.backend;
    if (backend) {
        backend->enter(backend);
        forget_structure(worker);
        free_buffers(worker);
        release_arena(&worker->workspace);
        backend->close(backend);
    }
    abandon_worker(worker);
}
