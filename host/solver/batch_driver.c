// Runs the passes of a batch from the host.
// The host only queues passes, and now and then asks how many samples are unfinished. Their scalars stay on the device.
#include "solver/batch_driver.h"

#include <math.h>

#include "cg/cg.h"
#include "cg/curve_steps.h"
#include "cg/passage_steps.h"
#include "cg/proof_steps.h"

enum {
    POLLED_STATES = 1 << 17, // from here on, one pass takes long enough to look up after it
    REMOTE_STEPS_UNSEEN = 4,
};

static void poll_caller(Driver *d) {
    const bool is_iterating = d->batch.phase == PHASE_ITERATE && d->iterations > 0;
    if (d->poll.call && !d->stop_is_due)
        d->stop_is_due =
            d->poll.call(d->poll.owner, is_iterating ? d->iterations : 0, is_iterating ? d->estimate : NAN);
    if (d->stop_is_due && !d->checkpoint) d->stopped = true;
}

// Where the back end holds nothing back, and the batch's memory holds all.
static void offer_checkpoint(Driver *d) {
    if (!d->checkpoint || d->stopped) return;
    d->batch.active_count = pass_stop(d->checkpoint, d->batch.active_count, d->stop_is_due);
    d->stopped = d->stop_is_due;
}

static bool is_idle(const Driver *d) { return d->stopped || d->batch.active_count == 0; }
static bool skips_passes(const Driver *d) { return is_idle(d) || is_retracing(d->checkpoint); }

static void queue_whole(Driver *d, Call call) {
    if (skips_passes(d)) return;
    d->backend->run_pass(d->backend, d->stage, &d->batch, call);
    if (d->stage->space.states >= POLLED_STATES) poll_caller(d);
}

// The basins' pattern is full.
static double work_of_row(const Driver *d, int row) {
    const int nodes = d->stage->pattern.nodes;
    return has_basins(d->stage) ? (row + 1.0) * (nodes - row - 1) : row_work(d->placed->symbolic, nodes, row);
}

// In passes of bounded work: a display's watchdog ends a long kernel, and a user may want to stop.
static void queue_factor(Driver *d, int first_row, int end_row) {
    const double all_work = has_basins(d->stage) ? dense_fill(d->stage->pattern.nodes).work : d->placed->symbolic->work;
    const double most_work =
        has_tree_levels(d->stage) ? INFINITY : d->backend->traits.pass_work; // tree levels come bounded
    for (int to = end_row; to > first_row;) {
        int from = all_work <= most_work ? first_row : to;
        for (double work = 0; from > first_row && work < most_work;) work += work_of_row(d, --from);
        queue_whole(d, (Call){PASS_factor_nodes, from, to});
        poll_caller(d);
        if (from > first_row) offer_checkpoint(d);
        to = from;
    }
}

// The edges of a large cube's high bits, which the stencil of that colour then takes as given.
static void queue_far_edges(Driver *d, int colour) {
    for (int far_pass = 0; far_pass < d->stage->far_passes; far_pass++)
        queue_whole(d, (Call){PASS_far_product, colour, far_pass});
}

// r = L f by the back end's sparse product, for a chain on a GPU, which the plan keeps alone in its batch.
static void queue_sparse_product(Driver *d) {
    Backend *backend = d->backend;
    double *slope = d->stage->space.graph.slope;
    if (!slope || skips_passes(d)) return;
    Sample sample = {0};
    backend->download(backend, &sample, d->batch.samples, sizeof sample);
    backend->wait(backend);
    if (sample.phase != d->batch.phase) return;
    const Layout *at = &d->stage->at;
    const char *f = d->batch.slabs + at->modes + sample.found * d->stage->vector_stride;
    backend->multiply(backend, &d->placed->incidence, (const double *)f, slope);
    backend->multiply(backend, &d->placed->outflow, slope, (double *)(d->batch.slabs + at->ritz.search));
}

void queue_pass(Driver *d, Call call) {
    switch (call.pass) {
    case PASS_factor_nodes: queue_factor(d, call.first, call.second); return;
    case PASS_black_product: queue_far_edges(d, BLACK); break;
    case PASS_red_step: queue_far_edges(d, RED); break;
    case PASS_apply_laplacian: queue_sparse_product(d); break;
    default: break;
    }
    queue_whole(d, call);
}

// Asking a GPU costs a wait. Passes skip finished samples, so a few iterations more do no harm; but with an exact
// elimination there are only a few in all.
static bool may_go_on_unseen(Driver *d) {
    const bool wait_is_costly = d->backend->traits.remote && d->stage->preconditioner != PRECONDITION_EXACT;
    return wait_is_costly && !is_idle(d) && ++d->unseen < REMOTE_STEPS_UNSEEN;
}

// It rides on the wait for the selection.
static void ask_for_news(Driver *d) {
    if (d->batch.count > 1 || d->batch.phase != PHASE_ITERATE) return;
    d->backend->download(d->backend, &d->estimate, &d->batch.samples->estimate, sizeof d->estimate);
    d->backend->download(d->backend, &d->iterations, &d->batch.outcomes->iterations, sizeof d->iterations);
}

// The last few to converge would leave the device nearly empty.
static void put_off_stragglers(Driver *d) {
    if (d->batch.phase != PHASE_ITERATE || d->batch.active_count > d->stragglers) return;
    queue_whole(d, (Call){.pass = PASS_put_off});
    d->stragglers -= d->batch.active_count;
    d->batch.active_count = 0;
}

bool any_in(Driver *d, Phase phase) {
    if (phase == PHASE_ITERATE && d->batch.phase == PHASE_ITERATE) {
        if (may_go_on_unseen(d)) return true;
        poll_caller(d);
    }
    d->unseen = 0;
    d->batch.phase = phase;
    d->batch.active_count = 0;
    if (d->stopped) return false;
    if (!is_retracing(d->checkpoint)) {
        ask_for_news(d);
        d->backend->select(d->backend, &d->batch);
        put_off_stragglers(d);
    }
    offer_checkpoint(d);
    return !is_idle(d);
}

void drive_batch(Driver *d) {
    if (is_passage(d->stage))
        find_passage(d);
    else if (d->stage->question == QUESTION_STATICS)
        find_statics(d);
    else if (d->stage->kind == STAGE_RAYLEIGH)
        find_level_on_basins(d);
    else
        find_levels(d, scheme_of(d->stage));
    if (proves(d->stage)) prove_level(d);
}

// The wait keeps the copy from seeing later changes.
void put_samples(Driver *d, const Sample *samples) {
    d->backend->upload(d->backend, d->batch.samples, samples, d->batch.count * sizeof(Sample));
    d->backend->wait(d->backend);
}
