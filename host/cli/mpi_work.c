// Deals a task's samples to MPI ranks in grants, and collects their results on rank 0.
// Rank 0's main thread only deals and collects, so no rank waits on its solving; a second thread takes
// grants like any rank. Grants are numbered in the order of their samples, so the file is one process's.
#include "cli/mpi_work.h"

#include <math.h>
#include <mpi.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/mpi_node.h"

#define GRANT_SECONDS 1.0  // long enough to hide a message and a device's start, short enough to lose little
#define URGENT_SECONDS 0.3 // for a grant to end, of the one second that mpirun allows
enum { TAG_GRANT, TAG_REPORT, TAG_STOP, MOST_REPORT_BYTES = 1 << 26, NAP_MICROSECONDS = 200 };

typedef struct {
    uint64_t task, sequence;
    teq_range range; // with no samples, a dismissal
} Grant;

// Followed by a result for each sample of the grant, and then by their levels, each with its curve.
typedef struct {
    Grant grant;
    teq_status status;
    double seconds;
    Failure failure;
    uint64_t levels;
    teq_result results[];
} Report;

enum { UNFINISHED = -1 };

static size_t sample_bytes(uint64_t levels) { return sizeof(teq_result) + levels * sizeof(double); }
static size_t report_bytes(uint64_t count, uint64_t levels) { return sizeof(Report) + count * sample_bytes(levels); }
static double *levels_of(Report *report) { return (double *)(report->results + report->grant.range.count); }

static void fill_report(Report *report, const teq_batch *batch) {
    for (size_t i = 0; i < batch->count; i++) {
        const uint64_t at = (batch->results[i].sample - report->grant.range.first) / report->grant.range.step;
        report->results[at] = batch->results[i];
        memcpy(levels_of(report) + at * report->levels, batch->levels + i * report->levels,
               report->levels * sizeof(double));
    }
}

// A grant being solved, in a thread of its own so that the main thread can talk.
typedef struct {
    Session session; // a copy, with its own callback and message
    Grant grant;
    pthread_t thread;
    pthread_mutex_t lock; // for the report
    Report *report;       // NULL once it has been taken
    teq_status status;    // once it is done
    atomic_bool cancelled, is_done;
    bool is_given_up;
    double deadline; // 0 until a stop is urgent
} GrantInProgress;

static GrantInProgress own_work; // a rank has one at a time, which may outlast MPI

static int is_cancelled(void *user, const teq_progress *progress) {
    (void)progress;
    return ((GrantInProgress *)user)->cancelled || stop_was_asked();
}

// A sample that comes too late for the report keeps its checkpoint.
static int take_batch(void *user, const teq_batch *batch) {
    GrantInProgress *work = user;
    pthread_mutex_lock(&work->lock);
    const bool is_late = work->report == NULL;
    if (!is_late) fill_report(work->report, batch);
    pthread_mutex_unlock(&work->lock);
    return is_late;
}

static void *solve_grant(void *user) {
    GrantInProgress *work = user;
    work->status =
        execute_here(&work->session, &work->session.tasks[work->grant.task], &work->grant.range, 1, take_batch, work);
    work->is_done = true;
    return NULL;
}

static void begin_work(GrantInProgress *work, const Session *session, Grant grant) {
    Report *report = zeroed(1, report_bytes(grant.range.count, session->columns.values));
    *report = (Report){.grant = grant, .levels = session->columns.values, .seconds = seconds_now()};
    for (uint64_t i = 0; i < grant.range.count; i++) report->results[i].flag = UNFINISHED;
    *work = (GrantInProgress){.session = *session, .grant = grant, .lock = PTHREAD_MUTEX_INITIALIZER, .report = report};
    work->session.on_progress = is_cancelled;
    work->session.progress_user = work;
    if (pthread_create(&work->thread, NULL, solve_grant, work)) must_have(NULL);
}

// Only a sample that is being saved takes so long to stop.
static bool is_overdue(GrantInProgress *work) {
    if (!work->session.options->checkpoint || !stop_is_urgent()) return false;
    if (work->deadline == 0) work->deadline = seconds_now() + URGENT_SECONDS;
    return seconds_now() > work->deadline;
}

// NULL until there is one. MPI must end while its launcher lives, so work that is overdue goes on without it.
static Report *end_work(GrantInProgress *work) {
    if (!work->report || !(work->is_done || is_overdue(work))) return NULL;
    work->is_given_up = !work->is_done;
    if (work->is_given_up)
        outlive_launcher();
    else
        pthread_join(work->thread, NULL);
    pthread_mutex_lock(&work->lock);
    Report *report = work->report;
    work->report = NULL;
    pthread_mutex_unlock(&work->lock);
    report->status = work->is_given_up ? TEQ_CANCELLED : work->status;
    report->seconds = seconds_now() - report->seconds;
    if (report->status && !work->is_given_up) report->failure = work->session.failure;
    return report;
}

void wait_for_checkpoint(void) {
    if (own_work.is_given_up) pthread_join(own_work.thread, NULL);
}

// MPI's own waits spin, which would take a core from the solver.
static bool has_message(int source, int tag, MPI_Status *status) {
    int found;
    MPI_Iprobe(source, tag, MPI_COMM_WORLD, &found, status);
    return found;
}

void serve_grants(Session *session) {
    for (MPI_Status status;;) {
        Report *report = end_work(&own_work);
        if (report)
            MPI_Send(report, (int)report_bytes(report->grant.range.count, report->levels), MPI_BYTE, 0, TAG_REPORT,
                     MPI_COMM_WORLD);
        free(report);
        if (!has_message(0, MPI_ANY_TAG, &status)) {
            usleep(NAP_MICROSECONDS);
            continue;
        }
        Grant grant;
        MPI_Recv(&grant, sizeof grant, MPI_BYTE, 0, status.MPI_TAG, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        if (status.MPI_TAG == TAG_STOP)
            own_work.cancelled = true;
        else if (grant.range.count)
            begin_work(&own_work, session, grant);
        else
            return;
    }
}

static int count_ranks(void) {
    int ranks;
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    return ranks;
}

static void tell_others(int tag) {
    const Grant nothing = {0};
    for (int rank = 1; rank < count_ranks(); rank++)
        MPI_Send(&nothing, sizeof nothing, MPI_BYTE, rank, tag, MPI_COMM_WORLD);
}

void dismiss_ranks(void) { tell_others(TAG_GRANT); }

typedef struct {
    Session *session;
    Grant next; // its range is what is left of the present one
    const teq_range *ranges, *end;
    double left;
    int busy;
} Dealer;

// Grants shrink towards the end, so that the ranks finish together.
static void deal(Dealer *d, int rank, double wanted) {
    teq_range *rest = &d->next.range;
    while (rest->count == 0 && d->ranges < d->end) *rest = *d->ranges++;
    if (rest->count == 0) return;
    Grant grant = d->next;
    wanted = fmin(wanted, d->left / (2 * count_ranks()));
    wanted = fmin(wanted, MOST_REPORT_BYTES / (double)sample_bytes(d->session->columns.values));
    grant.range.count = (uint64_t)fmin(ceil(wanted), (double)rest->count);
    rest->first += grant.range.count * rest->step;
    rest->count -= grant.range.count;
    d->left = fmax(d->left - (double)grant.range.count, 1);
    d->next.sequence++;
    d->busy++;
    if (rank == 0)
        begin_work(&own_work, d->session, grant);
    else
        MPI_Send(&grant, sizeof grant, MPI_BYTE, rank, TAG_GRANT, MPI_COMM_WORLD);
}

static Report *next_report(int *rank) {
    MPI_Status status;
    Report *report = end_work(&own_work);
    *rank = 0;
    if (report || !has_message(MPI_ANY_SOURCE, TAG_REPORT, &status)) return report;
    int bytes;
    MPI_Get_count(&status, MPI_BYTE, &bytes);
    report = zeroed(1, (size_t)bytes);
    MPI_Recv(report, bytes, MPI_BYTE, *rank = status.MPI_SOURCE, TAG_REPORT, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    return report;
}

static int deliver(Report *report, teq_sink sink, void *user) {
    double *levels = levels_of(report);
    size_t count = 0;
    for (size_t i = 0; i < report->grant.range.count; i++) {
        if (report->results[i].flag == UNFINISHED) continue;
        memmove(levels + count * report->levels, levels + i * report->levels, report->levels * sizeof *levels);
        report->results[count++] = report->results[i];
    }
    return sink(user, &(teq_batch){report->grant.sequence, count, report->results, .levels = levels});
}

teq_status execute_on_ranks(Session *s, const Task *task, const teq_range *ranges, size_t count, teq_sink sink,
                            void *user) {
    Dealer d = {.session = s, .next.task = (uint64_t)(task - s->tasks), .ranges = ranges, .end = ranges + count};
    for (size_t i = 0; i < count; i++) d.left += (double)ranges[i].count;
    for (int rank = 0; rank < count_ranks(); rank++) deal(&d, rank, 1);
    teq_status status = TEQ_OK;
    for (double shown = seconds_now(); d.busy;) {
        int rank;
        Report *report = next_report(&rank);
        const bool was_running = status == TEQ_OK, due = seconds_now() - shown > 0.1;
        if (due) shown = seconds_now();
        if (due && s->on_progress(s->progress_user, &(teq_progress){0}) && !status) status = TEQ_CANCELLED;
        if (report) {
            d.busy--;
            if (report->status && (!status || status == TEQ_CANCELLED)) {
                status = report->status;
                describe_failure(&s->failure, "rank %d: %s", rank, report->failure.text);
            }
            if (!status) deal(&d, rank, (double)report->grant.range.count * fmin(8, GRANT_SECONDS / report->seconds));
            if (deliver(report, sink, user) && !status) status = TEQ_CANCELLED;
        } else {
            usleep(NAP_MICROSECONDS);
        }
        free(report);
        if (!status || !was_running) continue;
        tell_others(TAG_STOP);
        own_work.cancelled = true;
    }
    return status;
}
