// Runs a session: solves, task by task, the samples that its store lacks.
#include <inttypes.h>
#include <stdlib.h>

#include "cli/commands.h"
#include "cli/progress.h"
#include "session/side_files.h"

enum { RANGES_AT_ONCE = 1 << 16 };

static void print_notice(void *options, Urgency urgency, const char *text) {
    if (urgency != NOTICE_PLAIN || !((const Options *)options)->quiet)
        fprintf(stderr, "teq: %s%s\n", urgency == NOTICE_WARNING ? "warning: " : "", text);
}

bool open_own_session(Session *s, const Options *o, teq_solver *solver) {
    *s = (Session){.options = o, .solver = solver, .notify = print_notice, .notice_user = (void *)o};
    return configure_device(s->solver, o, o->device, &s->failure) && open_session(s);
}

void close_own_session(Session *s) {
    close_session(s);
    teq_solver_free(s->solver);
}

static teq_status solve_ranges(Session *s, Writer *writer, const teq_range *ranges, size_t count) {
    const teq_status status = s->execute(s, writer->task, ranges, count, write_batch, writer);
    flush_writer(writer);
    return status;
}

typedef struct {
    Session *session;
    Writer *writer;
    Ranges queued;
    teq_status status;
} Backlog;

static void solve_queued(Backlog *b) {
    if (!b->status && b->queued.count)
        b->status = solve_ranges(b->session, b->writer, b->queued.range, b->queued.count);
    b->queued.count = 0;
}

static void queue_missing(Backlog *b, const Member *member, teq_range wanted) {
    for (teq_range missing; !b->status && take_missing(&member->series->done, &wanted, &missing);) {
        missing.first += member->offset;
        APPEND(b->queued.range, b->queued.count) = missing;
        if (b->queued.count == RANGES_AT_ONCE) solve_queued(b);
    }
}

static teq_status solve_missing(Session *s, Writer *writer) {
    Backlog backlog = {.session = s, .writer = writer};
    EACH_MEMBER(m, writer->task)
        EACH_RANGE(wanted, wanted_of(m)) queue_missing(&backlog, m, *wanted);
    solve_queued(&backlog);
    free(backlog.queued.range);
    return backlog.status;
}

// Exports the finished samples that lack their file, and lists those that lack their vectors or curves.
static teq_status find_missing_files(Session *s, const Task *task, const Member *m, teq_range wanted, Ranges *lacking) {
    for (teq_range done; take_present(&m->series->done, &wanted, &done);)
        for (uint64_t sample = done.first; done.count; done.count--, sample += done.step) {
            if (stop_was_asked()) return TEQ_CANCELLED;
            if (!export_if_missing(s, task, m, sample, &s->failure)) return TEQ_DEVICE;
            if (!lacks_solved_files(s, task, m, sample)) continue;
            teq_range *last = lacking->count ? &lacking->range[lacking->count - 1] : NULL;
            if (last && last_of(*last) + last->step == m->offset + sample)
                last->count++;
            else
                APPEND(lacking->range, lacking->count) = (teq_range){m->offset + sample, 1, done.step};
        }
    return TEQ_OK;
}

static teq_status complete_side_files(Session *s, Writer *writer, Progress *progress) {
    Ranges lacking = {0};
    teq_status status = TEQ_OK;
    EACH_MEMBER(m, writer->task)
        EACH_RANGE(wanted, wanted_of(m))
            if (!status) status = find_missing_files(s, writer->task, m, *wanted, &lacking);
    const uint64_t total = samples_in(lacking);
    if (!status && total) {
        if (!s->options->quiet)
            fprintf(stderr, "teq: %" PRIu64 " finished samples are solved again, for their %s\n", total,
                    s->options->vectors ? "vectors" : "curves");
        begin_task(progress, writer->task->members->series, total);
        writer->keeps_nothing = true;
        status = solve_ranges(s, writer, lacking.range, lacking.count);
        writer->keeps_nothing = false;
        end_task(progress);
    }
    free(lacking.range);
    return status;
}

static teq_status run_task(Session *s, Writer *writer, Progress *progress) {
    const Task *task = writer->task;
    const uint64_t total = missing_samples(task);
    const bool has_side_files = s->options->vectors || s->options->curves || s->options->export;
    teq_status status = has_side_files ? complete_side_files(s, writer, progress) : TEQ_OK;
    if (status || total == 0) return status;
    const Series *first = task->members[0].series;
    announce_devices(s, task->forecast.devices);
    begin_task(progress, first, total);
    status = solve_missing(s, writer);
    end_task(progress);
    const double seconds = seconds_now() - progress->started;
    for (size_t i = 0; i < task->member_count; i++)
        task->members[i].series->seconds += seconds / (double)task->member_count;
    return status;
}

static ExitStatus run_tasks(Session *s, Store *store) {
    Writer writer = {.store = store, .lock = PTHREAD_MUTEX_INITIALIZER};
    Progress progress = new_progress(&writer);
    s->on_progress = show_progress;
    s->progress_user = &progress;
    teq_status status = TEQ_OK;
    for (writer.task = s->tasks; !status && !writer.failed && writer.task < s->tasks + s->task_count; writer.task++)
        status = stop_was_asked() ? TEQ_CANCELLED : run_task(s, &writer, &progress);
    s->on_progress = NULL;
    s->progress_user = NULL;
    if (writer.failed) s->failure = writer.failure;
    if (writer.failed || !close_store(store, &s->failure)) return EXIT_FAILED;
    if (status && status != TEQ_CANCELLED) return status == TEQ_INVALID ? EXIT_REFUSED : EXIT_FAILED;
    if (writer.without_vectors)
        fprintf(stderr, "teq: warning: %" PRIu64 " samples were flagged when solved for their vectors, which are NaN\n",
                writer.without_vectors);
    if (!status) remove_leftovers(s);
    return status ? EXIT_STOPPED : EXIT_ALL_OK;
}

static ExitStatus finish(const Session *s, ExitStatus status) {
    const Options *o = s->options;
    uint64_t flagged = 0;
    for (size_t i = 0; i < s->catalog.count; i++)
        flagged += s->catalog.series[i]->in_job ? s->catalog.series[i]->tally.flagged : 0;
    if (!o->quiet) print_closing_table(&s->catalog);
    if (flagged)
        fprintf(stderr, "teq: warning: %" PRIu64 " flagged, %s%s\n", flagged,
                o->estimate ? "with an unfinished estimate at most" : "with an upper bound for E1 at most",
                o->output ? "; --retry redoes such rows" : "");
    if (status == EXIT_STOPPED)
        fprintf(stderr, "teq: stopped, with every finished sample kept%s\n",
                o->output || o->summary || o->checkpoint ? "; the same command resumes" : "");
    return status == EXIT_ALL_OK && flagged ? EXIT_FLAGGED : status;
}

ExitStatus run_session(Session *s) {
    const Options *o = s->options;
    if (!o->dry_run && !make_side_folders(o, &s->failure)) return EXIT_REFUSED;
    Store store;
    ExitStatus status = open_store(&store, s);
    if (!status && o->dry_run) {
        print_plan(s);
    } else if (!status) {
        defer_signals();
        if (!o->quiet && store.kept)
            fprintf(stderr, "teq: %s has %" PRIu64 " of the samples already\n", store.name, store.kept);
        status = run_tasks(s, &store);
        if (status != EXIT_FAILED && status != EXIT_REFUSED) status = finish(s, status);
    }
    release_store(&store);
    return status;
}
