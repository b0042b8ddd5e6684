// Cuts a chunk into batches for each stage, and takes their outcomes. A stage takes the whole chunk before the next
// begins, so the few samples that climb from each batch go on together.
#include "solver/chunk.h"

#include <math.h>
#include <string.h>

#include "solver/correlation.h"
#include "solver/relaxation.h"
#include "solver/subspace.h"

// A chunk on one stage.
typedef struct {
    Workspace *workspace;
    const SolveContext *context;
    Chunk *chunk;
    Stage stage;
    bool is_last;
    const Stage *overtime; // on which the samples that it puts off begin again; NULL if it must finish them all
    int put_off;           // so far. They take the first places among the workspace's members
} StageRun;

enum { STRAGGLING_SHARE = 64 }; // one in so many of a batch may be put off
enum { MOST_CURVES = 1 << 12 }; // in a batch, as the host keeps all their steps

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

bool reserve_arena(Workspace *w, const SolveContext *context) {
    bool fits = true;
    for (const Ladder *ladder = context->ladder; fits && ladder < context->ladder + LADDERS; ladder++)
        fits = ladder->stages == 0 || batch_bytes(ladder->stage, 1) <= w->arena_bytes ||
               find_room(w, ladder->stage, context->allowance.batch, context->allowance.arena) > 0;
    return fits;
}

// Takes the outcome of sample `index` of the batch as that of sample i of the chunk. False if out of memory.
static bool collect(const StageRun *stage_run, const Driver *d, int index, int i) {
    const Workspace *w = stage_run->workspace;
    const Answer answer = {.problem = stage_run->context->problem,
                           .settings = stage_run->context->settings,
                           .driver = d,
                           .index = index,
                           .outcome = &w->outcomes[index],
                           .found = w->levels + (size_t)index * stage_run->stage.levels,
                           .may_climb = !stage_run->is_last};
    return keep_answer(stage_run->chunk, i, &answer);
}

// A block gives up on a sample that takes too long, or that has more basins than the block has room for.
static bool is_put_off(const StageRun *stage_run, const Outcome *outcome, int i) {
    const Stage *stage = &stage_run->stage;
    const bool is_cramped = stage_run->overtime && stage_run->overtime->pattern.nodes > stage->pattern.nodes;
    const bool has_not_begun = outcome->iterations == spent_iterations(stage_run->chunk, i, stage);
    return outcome->verdict == VERDICT_OVERTIME || (is_cramped && has_not_begun && outcome->verdict == VERDICT_CLUSTER);
}

static void count_work(const StageRun *stage_run, const int *member, int count) {
    const Outcome *outcome = stage_run->workspace->outcomes;
    uint64_t solved = 0, iterations = 0, put_off = 0;
    for (int index = 0; index < count; index++) {
        if (is_put_off(stage_run, &outcome[index], member[index])) {
            put_off++;
            continue;
        }
        solved += outcome[index].verdict == VERDICT_OK;
        iterations += outcome[index].iterations - stage_run->chunk->results[member[index]].iterations;
    }
    StageWork *work = &stage_run->context->work[stage_run->stage.kind];
    work->samples += (uint64_t)count - put_off;
    work->put_off += put_off;
    work->solved += solved;
    work->iterations += iterations;
    work->resident = is_resident(&stage_run->stage);
    work->preconditioner = stage_run->stage.preconditioner;
}

// Uploads the members' rows of one of the chunk's arrays. Those of a first stage mostly lie side by side already.
static void upload_rows(Backend *backend, const Batch *batch, const void *to, const void *all, size_t bytes,
                        const int *member, void *gathered) {
    const bool are_together = member[batch->count - 1] - member[0] == batch->count - 1;
    for (int index = 0; !are_together && index < batch->count; index++)
        memcpy((char *)gathered + index * bytes, (const char *)all + member[index] * bytes, bytes);
    backend->upload(backend, (void *)to, are_together ? (const char *)all + member[0] * bytes : gathered,
                    batch->count * bytes);
}

static void provide_inputs(const StageRun *stage_run, const Batch *batch, const int *member) {
    Workspace *w = stage_run->workspace;
    const Stage *stage = &stage_run->stage;
    if (stage->pins.listed)
        upload_rows(w->backend, batch, batch->pins, stage_run->chunk->pins, stage->pins.listed * sizeof(uint32_t),
                    member, w->pins);
    if (filled_values(stage)) {
        upload_rows(w->backend, batch, draws_inputs(stage) ? batch->drawn_from : batch->inputs,
                    stage_run->chunk->inputs, filled_values(stage) * sizeof(double), member, w->inputs);
    } else {
        for (int index = 0; index < batch->count; index++)
            w->numbers[index] = stage_run->chunk->results[member[index]].sample;
        w->backend->upload(w->backend, (void *)batch->drawn_from, w->numbers, batch->count * sizeof *w->numbers);
    }
    if (draws_inputs(stage)) w->backend->draw(w->backend, stage, batch, &w->placed.field);
}

// False if the sample had got to a later stage.
static bool drive_with_checkpoints(const StageRun *stage_run, Driver *d, int i) {
    const SolveContext *context = stage_run->context;
    const Stage *stage = &stage_run->stage;
    Chunk *chunk = stage_run->chunk;
    Checkpoint checkpoint = {.wanted = context->checkpoints,
                             .problem = context->problem,
                             .structure = context->structure,
                             .settings = context->settings,
                             .sample = chunk->results[i].sample,
                             .input = draws_inputs(stage) ? NULL : chunk->inputs + i * stage->energy.input_size,
                             .is_quiet = chunk->has_checkpoints && chunk->count == 1,
                             .snapshot = {.stage_kind = stage->kind,
                                          .levels = chunk->levels + (size_t)i * row_values(context->settings),
                                          .level_count = stage->levels,
                                          .backend = d->backend,
                                          .memory = stage_run->workspace->arena,
                                          .bytes = batch_bytes(stage, 1)}};
    const bool is_needed = open_checkpoint(&checkpoint);
    d->checkpoint = &checkpoint;
    if (is_needed) drive_batch(d);
    d->checkpoint = NULL;
    chunk->has_checkpoints |= checkpoint.is_on_disk;
    close_checkpoint(&checkpoint);
    return is_needed;
}

static int allowed_stragglers(const StageRun *stage_run, int count, bool has_other_batches) {
    if (!stage_run->workspace->backend->traits.remote || !stage_run->overtime) return 0;
    if (stage_run->context->settings->is_impatient) return count - 1;
    return has_other_batches ? count / STRAGGLING_SHARE : 0;
}

static teq_status solve_curves(StageRun *stage_run, Driver *d, const int *member) {
    const SolveContext *context = stage_run->context;
    const Question question = stage_run->stage.question;
    CurveRuns runs = {d, context->problem, context->settings, .count = d->batch.count, .threads = context->helpers};
    stage_run->stage.observable.values = d->batch.observed;
    d->stragglers = 0;
    if (open_curve_runs(&runs, stage_run->chunk, member))
        question == QUESTION_CORRELATION ? find_correlations(&runs) : find_relaxations(&runs);
    for (int index = 0; are_runs_alive(&runs) && index < runs.count; index++)
        keep_curve_verdict(stage_run->chunk, member[index], question, runs.track[index].verdict,
                           runs.track[index].products);
    close_curve_runs(&runs);
    if (d->backend->failure[0]) return TEQ_DEVICE;
    if (d->stopped) return TEQ_CANCELLED;
    return runs.lacks_memory ? TEQ_NO_MEMORY : TEQ_OK;
}

static teq_status solve_batch(StageRun *stage_run, const int *member, int count, bool has_other_batches) {
    Workspace *w = stage_run->workspace;
    Backend *backend = w->backend;
    const Stage *stage = &stage_run->stage;
    Driver d = {.backend = backend,
                .stage = stage,
                .batch = make_batch(stage, count, w->arena),
                .placed = &w->placed,
                .poll = stage_run->context->poll};
    d.stragglers = allowed_stragglers(stage_run, count, has_other_batches);
    for (int index = 0; index < count; index++)
        w->outcomes[index] = (Outcome){.iterations = spent_iterations(stage_run->chunk, member[index], stage)};
    provide_inputs(stage_run, &d.batch, member);
    backend->upload(backend, d.batch.outcomes, w->outcomes, count * sizeof(Outcome));
    if (is_curve(stage)) return solve_curves(stage_run, &d, member);
    bool fits = true;
    if (is_resident(stage))
        backend->run_resident(backend, stage, &d.batch);
    else if (stage->kind == STAGE_SUBSPACE)
        fits = drive_subspace(&d, stage_run->context->helpers);
    else if (count > 1 || !stage_run->context->checkpoints || !finds_levels(stage))
        drive_batch(&d);
    else if (!drive_with_checkpoints(stage_run, &d, member[0]))
        return TEQ_OK;
    backend->download(backend, w->outcomes, d.batch.outcomes, count * sizeof(Outcome));
    backend->download(backend, w->levels, d.batch.levels, (size_t)count * stage->levels * sizeof(double));
    backend->wait(backend);
    if (!fits) return TEQ_NO_MEMORY;
    if (d.stopped) return TEQ_CANCELLED;
    if (finds_levels(stage)) count_work(stage_run, member, count);
    for (int index = 0; index < count && !backend->failure[0]; index++) {
        if (is_put_off(stage_run, &w->outcomes[index], member[index]))
            w->members[stage_run->put_off++] = member[index];
        else if (!collect(stage_run, &d, index, member[index]))
            return TEQ_NO_MEMORY;
    }
    return backend->failure[0] ? TEQ_DEVICE : TEQ_OK;
}

static teq_status flag_members(const StageRun *stage_run, int count) {
    for (int i = 0; i < count; i++)
        flag_for_memory(stage_run->chunk, stage_run->workspace->members[i], &stage_run->stage);
    return TEQ_OK;
}

static teq_status solve_in_batches(StageRun *stage_run, int count, size_t bytes) {
    const int allowed = stage_run->context->allowance.batch;
    const int most = is_curve(&stage_run->stage) && allowed > MOST_CURVES ? MOST_CURVES : allowed;
    const Backend *backend = stage_run->workspace->backend;
    const int batch = find_room(stage_run->workspace, &stage_run->stage, count < most ? count : most, bytes);
    if (batch == 0)
        return backend->traits.remote && !backend->failure[0] ? flag_members(stage_run, count) : TEQ_NO_MEMORY;
    teq_status status = TEQ_OK;
    const Poll *poll = &stage_run->context->poll;
    for (int first = 0; !status && first < count; first += batch) {
        if (first > 0 && poll->call(poll->owner, 0, NAN)) return TEQ_CANCELLED;
        status = solve_batch(stage_run, stage_run->workspace->members + first,
                             first + batch < count ? batch : count - first, batch < count);
    }
    return status;
}

// A stage that outgrows the workspace's share borrows the device's spare memory.
static teq_status solve_stage(StageRun *stage_run, int count) {
    const Allowance *allowance = &stage_run->context->allowance;
    const size_t one = batch_bytes(&stage_run->stage, 1);
    if (one <= allowance->arena) return solve_in_batches(stage_run, count, allowance->arena);
    if (one > allowance->oversize) return flag_members(stage_run, count);
    pthread_rwlock_wrlock(stage_run->context->memory_lock);
    const teq_status status = solve_in_batches(stage_run, count, one);
    release_arena(stage_run->workspace);
    pthread_rwlock_unlock(stage_run->context->memory_lock);
    return status;
}

// The samples that all of a chunk's batches have put off, together.
static teq_status solve_overtime(StageRun stage_run) {
    stage_run.stage = placed_stage(stage_run.overtime, &stage_run.workspace->placed);
    stage_run.overtime = NULL;
    return solve_stage(&stage_run, stage_run.put_off);
}

static bool folds(const Problem *problem, const Chunk *chunk, int i) {
    if (!problem->some_folded || !problem->some_unfolded) return problem->some_folded;
    return problem->folds(problem, chunk->inputs + i * problem->energy.input_size);
}

static bool suits(const Problem *problem, const Chunk *chunk, int i, const Stage *stage) {
    if (stage->kind == STAGE_SUBSPACE || !can_fold(problem, stage->question)) return true;
    return folds(problem, chunk, i) == stage->space.folded;
}

teq_status climb_ladder(Workspace *workspace, const SolveContext *context, Chunk *chunk, const Ladder *ladder) {
    for (const Stage *stage = ladder->stage; stage < ladder->stage + ladder->stages; stage++) {
        int waiting = 0;
        for (int i = 0; i < chunk->count; i++)
            if (awaits(chunk, i, stage) && suits(context->problem, chunk, i, stage)) workspace->members[waiting++] = i;
        if (waiting == 0) break;
        StageRun stage_run = {workspace,
                              context,
                              chunk,
                              placed_stage(stage, &workspace->placed),
                              .is_last = stage + 1 == ladder->stage + ladder->stages && stage->kind != STAGE_SUBSPACE,
                              .overtime = overtime_stage(ladder, stage)};
        teq_status status = solve_stage(&stage_run, waiting);
        if (!status && stage_run.put_off) status = solve_overtime(stage_run);
        if (status) return status;
    }
    return TEQ_OK;
}
