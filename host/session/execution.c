// Sets the solver up for each task, plans it, and passes its batches on once their side files are written.
#include "session/execution.h"

#include <inttypes.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "session/alternation.h"
#include "session/curves.h"
#include "session/side_files.h"
#include "session/task_list.h"

bool configure_device(teq_solver *solver, const Options *o, const char *device, Failure *failure) {
    teq_status status = teq_set_threads(solver, (int)o->threads);
    if (!status)
        status = o->dry_run && o->memory ? teq_assume_memory(solver, o->memory) : teq_set_memory(solver, o->memory);
    if (!status) status = teq_set_device(solver, device);
    const bool could_assume = status == TEQ_DEVICE && o->dry_run && !o->memory && strncmp(device, "cuda", 4) == 0;
    return !status || refuse_for(status, failure, "--device: %s%s", teq_error(solver),
                                 could_assume ? ". To plan for a GPU that is elsewhere, state its --memory" : "");
}

bool are_new_devices(Session *s, const char *devices) {
    const uint64_t before = s->announced;
    s->announced = hash_bytes(HASH_START, devices, strlen(devices));
    return s->announced != before;
}

void announce_devices(Session *s, const char *devices) {
    if (are_new_devices(s, devices))
        tell_user(s, strstr(devices, "; ") ? NOTICE_NOTABLE : NOTICE_PLAIN, formatted("on %s", devices));
}

static teq_status apply_task(Session *s, const Task *task) {
    // The logarithm of a small eigenvalue magnifies its error.
    const double tolerance = task->lag ? fmax(s->options->tolerance / 20, 1e-12) : s->options->tolerance;
    teq_status status = teq_set_temperature(s->solver, task->temperature);
    if (!status) status = set_curve_options(s, task);
    return status ? status : teq_set_tolerance(s->solver, tolerance);
}

static bool plan_task(Session *s, Task *task) {
    const teq_plan_item last = s->options->dry_run ? TEQ_PLAN_CPU_MILLISECONDS : TEQ_PLAN_BYTES;
    teq_status status = apply_task(s, task);
    for (teq_plan_item item = TEQ_PLAN_BYTES; !status && item <= last; item++)
        status = teq_plan(s->solver, task->problem, wanted_samples(task), item, &task->forecast.item[item]);
    if (!status) {
        task->forecast.devices = formatted("%s", teq_device_name(s->solver));
        return true;
    }
    const Series *series = task->members[0].series;
    const bool could_estimate = status == TEQ_NO_MEMORY && model_of(s->options)->can_be_estimated;
    return refuse_for(status, &s->failure, "%s of size %s: %s%s",
                      task->members[0].input ? series->cell[KEY_SOURCE] : series->cell[KEY_MODEL],
                      series->cell[KEY_SIZE], teq_error(s->solver),
                      could_estimate ? "; an estimate (--estimate) needs far less" : "");
}

// "auto" chooses by the whole job, so that its shards agree, and a run that resumes it agrees with the first.
static void expect_whole_job(Session *s) {
    teq_expect(s->solver, NULL, 0);
    for (const Task *task = s->tasks; task < s->tasks + s->task_count; task++)
        if (task->member_count && apply_task(s, task) == TEQ_OK)
            teq_expect(s->solver, task->problem, task->in_all_shards);
}

bool open_session(Session *s) {
    const Options *o = s->options;
    s->execute = execute_here;
    if (teq_set_rule(s->solver, (teq_rule)o->rule) || teq_set_method(s->solver, (teq_method)o->method) ||
        teq_set_levels(s->solver, (int)o->levels) || teq_set_vectors(s->solver, o->vectors || s->takes_vectors) ||
        teq_set_certify(s->solver, o->certify) || teq_set_properties(s->solver, o->properties) ||
        teq_set_statics(s->solver, o->statics) || teq_set_estimate(s->solver, o->estimate) ||
        teq_set_tolerance(s->solver, o->tolerance) || teq_set_max_iterations(s->solver, (int)o->max_iterations))
        return refuse(&s->failure, "%s", teq_error(s->solver));
    if (!make_tasks(s)) return false;
    if (apply_task(s, s->tasks)) return refuse(&s->failure, "%s", teq_error(s->solver));
    s->columns = find_columns(s->solver, s->tasks->problem, (int)o->levels); // the same for every task
    name_times(s);
    expect_whole_job(s);
    for (Task *task = s->tasks; task < s->tasks + s->task_count; task++)
        if (task->member_count && !plan_task(s, task)) return false;
    return true;
}

void close_session(Session *s) {
    for (size_t i = 0; i < s->task_count; i++) free(s->tasks[i].members), free(s->tasks[i].forecast.devices);
    for (size_t i = 0; i < s->problem_count; i++) teq_problem_free(s->problems[i]);
    for (size_t i = 0; i < s->input_count; i++) free_input(&s->inputs[i]);
    free_moves(&s->moves);
    free(s->tasks), free(s->problems), free(s->inputs), free(s->time_names.text);
    free_catalog(&s->catalog);
}

typedef struct {
    const Session *session;
    const Task *task;
    teq_sink sink;
    void *user;
    atomic_bool failed;
    Failure failure;
} Relay;

typedef struct {
    const Relay *relay;
    const teq_batch *batch;
    Failure *failure;
    bool is_written;
} SideFiles;

static void write_files(void *argument) {
    SideFiles *files = argument;
    files->is_written = write_side_files(files->relay->session, files->relay->task, files->batch, files->failure);
}

static bool write_files_of(const Relay *r, const teq_batch *batch, Failure *failure) {
    SideFiles files = {r, batch, failure, false};
    if (!r->session->guard)
        write_files(&files);
    else if (!r->session->guard(write_files, NULL, &files))
        return refuse_for_memory(failure);
    return files.is_written;
}

// A row is written only after its files, so that a resumed job never lacks one.
static int relay(void *user, const teq_batch *batch) {
    Relay *r = user;
    Failure failure = {.cause = TEQ_DEVICE};
    if (write_files_of(r, batch, &failure)) return r->sink(r->user, batch);
    if (!atomic_exchange(&r->failed, true)) r->failure = failure;
    r->sink(r->user, &(teq_batch){.sequence = batch->sequence});
    return 1;
}

static void pass_on_notice(void *session, int is_warning, const char *text) {
    const Session *s = session;
    s->notify(s->notice_user, is_warning ? NOTICE_WARNING : NOTICE_PLAIN, text);
}

static teq_status name_checkpoints(Session *s, const Task *task) {
    const Options *o = s->options;
    if (!o->checkpoint) return teq_set_checkpoints(s->solver, NULL, 0, NULL, NULL);
    const teq_range layer = task->members->layer;
    char *stem = stem_of(task->members->series, true);
    char *prefix = layer.count ? formatted("%s/%s%" PRIu64 ".", o->checkpoint, stem, layer.first)
                               : formatted("%s/%s", o->checkpoint, stem);
    const teq_status status = teq_set_checkpoints(s->solver, prefix, o->checkpoint_seconds, pass_on_notice, s);
    free(stem), free(prefix);
    return status;
}

teq_status execute_here(Session *s, const Task *task, const teq_range *ranges, size_t count, teq_sink sink,
                        void *user) {
    Relay r = {.session = s, .task = task, .sink = sink, .user = user};
    teq_set_progress(s->solver, s->on_progress, s->progress_user);
    teq_status status = apply_task(s, task);
    if (!status) status = name_checkpoints(s, task);
    const bool may_alternate = sole_input(task) && sole_input(task)->stays;
    if (!status)
        status = may_alternate ? stream_by_modulus(s, task, relay, &r)
                               : teq_stream(s->solver, task->problem, ranges, count, relay, &r);
    if (status) describe_failure(&s->failure, "%s", r.failed ? r.failure.text : teq_error(s->solver));
    if (!status) announce_devices(s, teq_device_name(s->solver));
    return r.failed ? r.failure.cause : status;
}
