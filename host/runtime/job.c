// Hands out a job's samples, and reports its progress.
#include "runtime/job.h"

#include <math.h>
#include <omp.h>

#define PROGRESS_SECONDS 0.1
#define GRACE_SECONDS 0.25 // short batches finish after a stop, so that the results have no gaps

uint64_t count_samples(const Request *request) {
    uint64_t count = 0;
    for (size_t i = 0; i < request->range_count; i++)
        if (__builtin_add_overflow(count, request->ranges[i].count, &count)) return UINT64_MAX;
    return count;
}

// With the lock held. Moves on to a range that has one.
static bool find_next_sample(Job *job) {
    const Request *request = job->request;
    for (; job->next_range < request->range_count && job->next_in_range >= request->ranges[job->next_range].count;
         job->next_range++)
        job->next_in_range = 0;
    return job->status == TEQ_OK && job->next_range < request->range_count;
}

bool has_samples_left(Job *job) {
    pthread_mutex_lock(&job->lock);
    const bool has_any = find_next_sample(job);
    pthread_mutex_unlock(&job->lock);
    return has_any;
}

bool take_chunk(Job *job, int most, int piece, Chunk *chunk, Pieces *pieces) {
    int count = 0;
    pthread_mutex_lock(&job->lock);
    while (count < most && find_next_sample(job)) {
        const teq_range *range = &job->request->ranges[job->next_range];
        chunk->results[count++].sample = range->first + range->step * job->next_in_range++;
    }
    *pieces = (Pieces){job->sequence, (count + piece - 1) / piece};
    job->sequence += (uint64_t)pieces->count;
    pthread_mutex_unlock(&job->lock);
    chunk->count = count;
    return count > 0;
}

void stop_job(Job *job, teq_status status, const char *why) {
    pthread_mutex_lock(&job->lock);
    if (job->status == TEQ_OK) {
        job->stopped_at = omp_get_wtime();
        job->status = fail(job->error, status, "%s", why);
    }
    pthread_mutex_unlock(&job->lock);
}

void leave_job(Job *job, int gpu, teq_status status, const char *why) {
    pthread_mutex_lock(&job->lock);
    job->leaving_status = fail(&job->leaving_reason, status, "%s", why);
    add_note(job->notes, "a worker on cuda:%d left the job, as %s", gpu, why);
    pthread_mutex_unlock(&job->lock);
}

void note_smaller_batches(Job *job, int gpu) {
    pthread_mutex_lock(&job->lock);
    add_note(job->notes, "cuda:%d refused memory that had been free, so its batches were made smaller", gpu);
    pthread_mutex_unlock(&job->lock);
}

bool poll_job(void *owner, int iterations, double error) {
    Job *job = owner;
    if (!job->request->progress && job->status == TEQ_OK) return false;
    const double now = omp_get_wtime();
    if (job->request->progress && now - job->last_progress > PROGRESS_SECONDS &&
        pthread_mutex_trylock(&job->progress_lock) == 0) {
        job->last_progress = now;
        const teq_progress progress = {job->done, iterations, error};
        if (job->request->progress(job->request->progress_user, &progress)) stop_job(job, TEQ_CANCELLED, "cancelled");
        pthread_mutex_unlock(&job->progress_lock);
    }
    return job->status != TEQ_OK && now - job->stopped_at > GRACE_SECONDS;
}
