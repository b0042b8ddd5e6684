// Hands out a job's samples, and reports its progress.
#include "runtime/job.h"

#include <math.h>

#define PROGRESS_SECONDS 0.1
#define GRACE_SECONDS 0.25 // short batches finish after a stop, so that the results have no gaps

int take_chunk(Job *job, teq_result *results, uint64_t *sequence) {
    int count = 0;
    omp_set_lock(&job->lock);
    while (job->status == TEQ_OK && count < job->plan.chunk && job->next_range < job->range_count) {
        const teq_range *range = &job->ranges[job->next_range];
        if (job->next_in_range < range->count) {
            results[count++].sample = range->first + range->step * job->next_in_range++;
        } else {
            job->next_range++;
            job->next_in_range = 0;
        }
    }
    if (count) *sequence = job->sequence++;
    omp_unset_lock(&job->lock);
    return count;
}

void stop_job(Job *job, teq_status status, const char *why) {
    omp_set_lock(&job->lock);
    if (job->status == TEQ_OK) {
        job->stopped_at = omp_get_wtime();
        job->status = fail(job->error, status, "%s", why);
    }
    omp_unset_lock(&job->lock);
}

static teq_progress progress_of(const Job *job, const Driver *d) {
    teq_progress progress = {.done = job->done, .error = NAN};
    if (!d || d->batch.count > 1 || d->batch.phase != PHASE_ITERATE) return progress;
    Sample sample = {0};
    Outcome outcome = {0};
    d->backend->download(d->backend, &sample, d->batch.samples, sizeof sample);
    d->backend->download(d->backend, &outcome, d->batch.outcomes, sizeof outcome);
    d->backend->wait(d->backend);
    progress.iterations = outcome.iterations;
    progress.error = sample.estimate;
    return progress;
}

bool pulse_job(void *owner, const Driver *d) {
    Job *job = owner;
    const double now = omp_get_wtime();
    if (job->progress && now - job->last_progress > PROGRESS_SECONDS && omp_test_lock(&job->progress_lock)) {
        job->last_progress = now;
        const teq_progress progress = progress_of(job, d);
        if (job->progress(job->progress_user, &progress)) stop_job(job, TEQ_CANCELLED, "cancelled");
        omp_unset_lock(&job->progress_lock);
    }
    return job->status != TEQ_OK && now - job->stopped_at > GRACE_SECONDS;
}

static void for_each_lock(Job *job, void (*action)(omp_lock_t *)) {
    action(&job->lock);
    action(&job->progress_lock);
    for (int i = 0; i < MOST_GPUS; i++) action(&job->oversize_lock[i]);
}

teq_status run_job(Job *job) {
    for_each_lock(job, omp_init_lock);
    if (job->plan.workers == 1) {
        run_worker(job, 0); // outside any region, so that the passes get OpenMP's standing pool
    } else {
#pragma omp parallel num_threads(job->plan.workers)
        {
            omp_set_max_active_levels(omp_get_active_level() + 1);
            run_worker(job, omp_get_thread_num());
        }
    }
    for_each_lock(job, omp_destroy_lock);
    return job->status;
}
