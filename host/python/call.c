// Runs a session for Python, and writes its rows into arrays.
// Batches come from several threads and in any order, so each row is put straight in its place.
#include "python/call.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "python/guard.h"
#include "session/results.h"
#include "session/side_files.h"

#define UNASKED_SECONDS 0.05 // asking for interrupts means waiting for the interpreter, which a short call is spared

typedef struct {
    PythonCall *call;
    Urgency urgency;
    const char *text;
} NewNotice;

static void append_notice(void *argument) {
    const NewNotice *notice = argument;
    char *text = formatted("%s", notice->text);
    APPEND(notice->call->notices, notice->call->notice_count) = (Notice){notice->urgency, text};
}

static void keep_notice(void *user, Urgency urgency, const char *text) {
    PythonCall *call = user;
    pthread_mutex_lock(&call->lock);
    call->has_lost_notice |= !run_guarded(append_notice, NULL, &(NewNotice){call, urgency, text});
    pthread_mutex_unlock(&call->lock);
}

static int note_progress(void *user, const teq_progress *state) {
    PythonCall *call = user;
    pthread_mutex_lock(&call->lock);
    call->state = *state;
    pthread_mutex_unlock(&call->lock);
    const bool may_ask = pthread_equal(pthread_self(), call->caller) && seconds_now() - call->started > UNASKED_SECONDS;
    if (may_ask && !call->is_cancelled && call->is_interrupted(call->interrupt_user)) call->is_cancelled = true;
    return call->is_cancelled;
}

static bool prepare(PythonCall *call, int word_count, char **words, bool sets_device) {
    Session *s = &call->session;
    const Options *o = s->options = &call->options;
    s->notify = keep_notice;
    s->guard = run_guarded;
    s->on_progress = note_progress;
    s->notice_user = s->progress_user = call;
    if (!parse_options(&call->options, word_count, words, &s->failure)) return false;
    if (o->command >= MODELS || o->help || o->version) return refuse(&s->failure, "there is nothing to solve");
    return (!sets_device || configure_device(s->solver, o, o->device, &s->failure)) && open_session(s) &&
           make_side_folders(o, &s->failure);
}

typedef struct {
    PythonCall *call;
    int word_count;
    char **words;
    bool sets_device, is_open;
} Opening;

static void open_guarded(void *argument) {
    Opening *o = argument;
    o->is_open = prepare(o->call, o->word_count, o->words, o->sets_device);
}

// The guard frees all but the library's problems.
static void abandon_opening(void *argument) {
    PythonCall *call = ((Opening *)argument)->call;
    const Session *s = &call->session;
    for (size_t i = 0; i < s->problem_count; i++) teq_problem_free(s->problems[i]);
    for (const Input *input = s->inputs; s->inputs && input < s->inputs + s->input_count; input++) {
        teq_problem_free(input->chain);
        for (size_t i = 0; input->layers && i < input->stack; i++) teq_problem_free(input->layers[i].chain);
    }
    call->session = (Session){0};
    call->options = (Options){0};
}

bool open_call(PythonCall *call, int word_count, char **words, bool sets_device) {
    call->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    const locale_t former = use_plain_locale();
    Opening opening = {call, word_count, words, sets_device, false};
    const bool fits = run_guarded(open_guarded, abandon_opening, &opening);
    uselocale(former);
    return fits ? opening.is_open : refuse_for_memory(&call->session.failure);
}

static size_t vector_values(const PythonCall *call, const Task *task) {
    return (call->options.levels + 1 + wants_passage(&call->options)) * teq_problem_states(task->problem);
}

Extent extent_of(const PythonCall *call) {
    Extent extent = {0};
    const Session *s = &call->session;
    for (const Task *task = s->tasks; task < s->tasks + s->task_count; task++) {
        const double rows = (double)wanted_samples(task);
        extent.rows += rows;
        extent.vector_values += rows * (double)vector_values(call, task);
        extent.matrix_values += rows * (double)count_entries(task->sides);
    }
    return extent;
}

// One task's part of the destination.
typedef struct {
    PythonCall *call;
    const Task *task;
    Destination to;
    uint64_t first_series;
    Ranges ranges;       // of the problem's samples
    uint64_t *first_row; // of each range
    uint64_t rows;
} Part;

static void list_ranges(Part *p) {
    EACH_MEMBER(m, p->task)
        EACH_RANGE(range, wanted_of(m))
            APPEND(p->ranges.range, p->ranges.count) = (teq_range){m->offset + range->first, range->count, range->step};
    p->first_row = zeroed(p->ranges.count, sizeof *p->first_row);
    for (size_t i = 0; i < p->ranges.count; i++) {
        p->first_row[i] = p->rows;
        p->rows += p->ranges.range[i].count;
    }
}

static uint64_t row_of(const Part *p, uint64_t sample) {
    const teq_range *range = find_range(p->ranges, sample);
    return p->first_row[range - p->ranges.range] + (sample - range->first) / range->step;
}

static void place_vectors(const Part *p, const teq_batch *batch, size_t i, uint64_t row) {
    const size_t states = teq_problem_states(p->task->problem), of_modes = (p->call->options.levels + 1) * states;
    double *to = p->to.vectors + row * vector_values(p->call, p->task);
    memcpy(to, batch->vectors + i * of_modes, of_modes * sizeof *to);
    if (batch->committors) memcpy(to + of_modes, batch->committors + i * states, states * sizeof *to);
}

static int place_batch(void *user, const teq_batch *batch) {
    const Part *p = user;
    PythonCall *call = p->call;
    const size_t bytes = record_bytes(&call->session.columns);
    uint64_t flagged = 0;
    for (size_t i = 0; i < batch->count; i++) {
        const uint64_t row = row_of(p, batch->results[i].sample);
        Record *record = (Record *)(p->to.records + row * bytes);
        const Member *member = take_result(&call->session, p->task, batch, i, &record->result, record->levels);
        record->series = p->first_series + (uint64_t)(member - p->task->members);
        if (p->to.vectors) place_vectors(p, batch, i, row);
        p->to.is_finished[row] = true;
        flagged += is_flagged((teq_flag)record->result.flag);
    }
    call->done += batch->count;
    call->flagged += flagged;
    return call->is_cancelled;
}

// Before the solve, so that a finished row has its sample whenever the call is stopped.
static teq_status write_matrices(const Part *p) {
    Session *s = &p->call->session;
    double *matrix = p->to.matrices;
    EACH_RANGE(range, p->ranges)
        for (uint64_t i = 0; i < range->count; i++, matrix += count_entries(p->task->sides)) {
            if (p->call->is_cancelled) return TEQ_CANCELLED;
            const teq_status status = copy_sample(s->solver, p->task, range->first + i * range->step, matrix);
            if (!status) continue;
            describe_failure(&s->failure, "%s", teq_error(s->solver));
            return status;
        }
    return TEQ_OK;
}

static Destination after_part(const Part *p) {
    Destination to = p->to;
    to.records += p->rows * record_bytes(&p->call->session.columns);
    to.is_finished += p->rows;
    if (to.vectors) to.vectors += p->rows * vector_values(p->call, p->task);
    if (to.matrices) to.matrices += p->rows * count_entries(p->task->sides);
    return to;
}

static void run_tasks(void *argument) {
    PythonCall *call = argument;
    Session *s = &call->session;
    Destination to = call->destination;
    uint64_t series = 0;
    teq_status status = TEQ_OK;
    for (const Task *task = s->tasks; !status && task < s->tasks + s->task_count; task++) {
        Part part = {.call = call, .task = task, .to = to, .first_series = series};
        list_ranges(&part);
        status = call->is_cancelled ? TEQ_CANCELLED : to.matrices ? write_matrices(&part) : TEQ_OK;
        if (!status && part.rows)
            status = execute_here(s, task, part.ranges.range, part.ranges.count, place_batch, &part);
        to = after_part(&part);
        series += task->member_count;
        free(part.ranges.range), free(part.first_row);
    }
    call->status = status;
}

teq_status run_call(PythonCall *call) {
    call->caller = pthread_self();
    call->started = seconds_now();
    const locale_t former = use_plain_locale();
    const bool fits = run_guarded(run_tasks, NULL, call) && !call->has_lost_notice;
    uselocale(former);
    if (!fits) describe_failure(&call->session.failure, "out of memory");
    return fits ? call->status : TEQ_NO_MEMORY;
}

void close_call(PythonCall *call) {
    close_session(&call->session);
    free_options(&call->options);
    for (size_t i = 0; i < call->notice_count; i++) free(call->notices[i].text);
    free(call->notices);
}
