// Each round filters a sample's vectors with a polynomial that damps all levels above the wanted ones, and then takes
// the Ritz vectors of their span. The device does the work on vectors, and LAPACK the small eigenproblem.
//
// That keeps a level's digits only down to about SLOW_SHARE of the highest. So once all have converged, the Ritz step
// is taken again on the vectors below that, and so on down. Each level is then a quotient of sums of positive terms.
#include "solver/subspace.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/subspace.h"
#include "cg/setup.h"
#include "dense/pencil.h"

#define FIRST_GROWTH 1e5 // that a round's filter gives the slowest vector. The Ritz step squares it
#define LATER_GROWTH 1e8 // once the vectors are nearly modes, and so stay apart
#define LEAST_CUT 1.1    // times the last wanted level, which may be repeated beyond the last vector
#define SLOW_SHARE 1e-4
#define ERROR_MARGIN 10.0  // for close neighbours, whose residuals add
#define SETTLED_SHARE 1e-2 // of the goal: a vector within it is filtered no more
#define LOOSEST_LEVEL 1e-6 // whatever the tolerance
#define MIXING 1e-26       // times the top of the spectrum: what the Ritz step's rounding adds to a slow level
#define LEAST_ERROR 2e-13
enum { MOST_DEGREE = 2000, MOST_ROUNDS = 40 };

typedef struct {
    Outcome outcome;
    double top; // of the spectrum
    int rounds;
    bool is_refining;
    double *level, *residual, *error; // of each vector
    double *K, *M, *work, *sums, *rotation;
} Search;

typedef struct {
    Driver *driver;
    const Stage *stage;
    int count, threads;
    Sample *samples;
    Search *search;
    double *arrays;
} Subspaces;

#define EACH_AT_WORK(i, all)                                                                                           \
    for (int i = 0; i < (all)->count; i++)                                                                             \
        if ((all)->samples[i].phase == PHASE_ITERATE)

static size_t partial_values(const Stage *stage) { return (size_t)stage->tiles * stage->sums_per_part; }

static bool allocate_searches(Subspaces *all) {
    const size_t m = (size_t)all->stage->capacity, sums = partial_values(all->stage);
    const size_t each = (3 + PENCIL_WORK + 2 * m) * m + sums + rotation_size((int)m);
    all->samples = calloc((size_t)all->count, sizeof(Sample));
    all->search = calloc((size_t)all->count, sizeof(Search));
    all->arrays = calloc((size_t)all->count, each * sizeof(double));
    if (!all->samples || !all->search || !all->arrays) return false;
    for (int i = 0; i < all->count; i++) {
        Search *s = &all->search[i];
        s->level = all->arrays + i * each;
        s->residual = s->level + m;
        s->error = s->residual + m;
        s->work = s->error + m;
        s->K = s->work + PENCIL_WORK * m;
        s->M = s->K + m * m;
        s->sums = s->M + m * m;
        s->rotation = s->sums + sums;
    }
    return true;
}

static char *array_of(const Subspaces *all, int i, size_t offset) {
    return all->driver->batch.slabs + i * all->stage->slab_bytes + offset;
}

static void fetch_sums(const Subspaces *all) {
    Backend *backend = all->driver->backend;
    EACH_AT_WORK(i, all)
    backend->download(backend, all->search[i].sums, array_of(all, i, all->stage->at.small.partial),
                      partial_values(all->stage) * sizeof(double));
    backend->wait(backend);
}

static double total_of(const Stage *stage, const Search *s, int slot) {
    double total = 0;
    for (int tile = 0; tile < stage->tiles; tile++) total += s->sums[(size_t)tile * stage->sums_per_part + slot];
    return total;
}

// The wait keeps the copy from seeing later changes.
static bool select_those_at_work(const Subspaces *all) {
    Driver *d = all->driver;
    d->backend->upload(d->backend, d->batch.samples, all->samples, all->count * sizeof(Sample));
    d->backend->wait(d->backend);
    follow(d, PHASE_START); // so that the device is asked
    if (d->poll.call && d->poll.call(d->poll.owner, 0, NAN)) d->stopped = true;
    return !d->backend->failure[0] && any_in(d, PHASE_ITERATE);
}

static void end_search(Sample *sample, Search *s, Verdict verdict) {
    s->outcome.verdict = verdict;
    sample->phase = PHASE_DONE;
}

static void begin_searches(const Subspaces *all) {
    Driver *d = all->driver;
    Backend *backend = d->backend;
    prepare_weights(d);
    run(d, PASS_seed_subspace);
    run(d, PASS_bound_spectrum);
    backend->download(backend, all->samples, d->batch.samples, all->count * sizeof(Sample));
    for (int i = 0; i < all->count; i++)
        backend->download(backend, &all->search[i].outcome, d->batch.outcomes + i, sizeof(Outcome));
    backend->wait(backend);
    for (Sample *sample = all->samples; sample < all->samples + all->count; sample++) {
        if (sample->phase == PHASE_START) sample->phase = PHASE_ITERATE;
        sample->subspace = (SubspaceState){.count = all->stage->capacity};
    }
    fetch_sums(all);
    EACH_AT_WORK(i, all) {
        Search *s = &all->search[i];
        for (int tile = 0; tile < all->stage->tiles; tile++)
            s->top = fmax(s->top, s->sums[(size_t)tile * all->stage->sums_per_part]);
        backend->upload(backend, array_of(all, i, all->stage->at.small.rotation), s->rotation,
                        all->stage->capacity * sizeof(double));
    }
}

static void filter(const Subspaces *all) {
    Driver *d = all->driver;
    int degree = 0;
    EACH_AT_WORK(i, all)
    if (all->samples[i].subspace.degree > degree) degree = all->samples[i].subspace.degree;
    for (int k = 0; k < degree; k++) run(d, PASS_filter_subspace, k);
}

// Of w or of L, by the pass that applies it.
static void project(const Subspaces *all, Pass apply) {
    run(all->driver, apply);
    run(all->driver, PASS_project_on_subspace);
    fetch_sums(all);
    EACH_AT_WORK(i, all) {
        const Search *s = &all->search[i];
        const int n = all->samples[i].subspace.count;
        double *matrix = apply == PASS_weigh_subspace ? s->M : s->K;
        for (int column = 0; column < n; column++)
            for (int row = column; row < n; row++)
                matrix[column * n + row] = total_of(all->stage, s, projection_slot(row, column));
    }
}

static void find_rotation(Sample *sample, Search *s) {
    const int n = sample->subspace.count;
    if (!solve_pencil(n, s->K, s->M, s->rotation, s->work)) end_search(sample, s, VERDICT_CLUSTER);
    for (int j = 0; j < n; j++)
        for (int i = 0; i < n; i++) s->rotation[rotation_slot(n, i, j)] = s->K[j * n + i];
}

static void take_ritz_step(const Subspaces *all) {
    Driver *d = all->driver;
    project(all, PASS_weigh_subspace);
    project(all, PASS_multiply_subspace);
#pragma omp parallel for num_threads(all->threads) schedule(dynamic) if (all->count > 1)
    for (int i = 0; i < all->count; i++)
        if (all->samples[i].phase == PHASE_ITERATE) find_rotation(&all->samples[i], &all->search[i]);
    EACH_AT_WORK(i, all)
    d->backend->upload(d->backend, array_of(all, i, all->stage->at.small.rotation), all->search[i].rotation,
                       rotation_size(all->samples[i].subspace.count) * sizeof(double));
    run(d, PASS_rotate_subspace);
    run(d, PASS_multiply_subspace);
    fetch_sums(all);
}

static double goal_of(const Stage *stage) { return fmin(stage->tolerance, LOOSEST_LEVEL) / 2; }
static bool spans_all_states(const Stage *stage) { return (size_t)stage->capacity == stage->space.true_states; }

// A level is within its residual of a true one. If the levels that the vectors lack lie above a pole, it is within the
// residual's square over its distance from that. The pole is a lower bound for a spare level. Vector 0 is the constant.
static void find_errors(const Stage *stage, Search *s, int count) {
    for (int j = 0; j < count; j++) {
        const double mass = total_of(stage, s, SUBSPACE_SUMS * j + SUBSPACE_MASS);
        s->level[j] = total_of(stage, s, SUBSPACE_SUMS * j + SUBSPACE_ENERGY) / mass;
        s->residual[j] = sqrt(total_of(stage, s, SUBSPACE_SUMS * j + SUBSPACE_RESIDUAL) / mass);
    }
    double pole = spans_all_states(stage) ? s->top : 0;
    for (int j = stage->levels + 1; j < stage->capacity; j++) pole = fmax(pole, s->level[j] - s->residual[j]);
    for (int j = 0; j <= stage->levels; j++) {
        const double gain = pole > s->level[j] ? ERROR_MARGIN * s->residual[j] / (pole - s->level[j]) : 1;
        s->error[j] = j == 0 ? 0 : fmin(gain, 1) * s->residual[j] / s->level[j];
    }
}

// The first vector whose error is not within `goal`, or the first spare one.
static int first_beyond(const Stage *stage, const Search *s, double goal) {
    int j = 1;
    while (j <= stage->levels && s->error[j] <= goal) j++;
    return j;
}

static void plan_filter(const Stage *stage, Sample *sample, Search *s) {
    SubspaceState *next = &sample->subspace;
    const double wanted_cut = fmax(s->level[stage->capacity - 1], LEAST_CUT * s->level[stage->levels]);
    const double cut = fmin(wanted_cut, s->top / LEAST_CUT);
    next->centre = (s->top + cut) / 2;
    next->half_width = (s->top - cut) / 2;
    const double growth = ++s->rounds > 2 ? LATER_GROWTH : FIRST_GROWTH;
    const double degree = spans_all_states(stage) ? 0 : acosh(growth) / acosh(next->centre / next->half_width);
    const int unsettled = first_beyond(stage, s, SETTLED_SHARE * goal_of(stage));
    next->first = unsettled > 1 ? unsettled : 0;
    if (s->rounds > MOST_ROUNDS || !(degree <= MOST_DEGREE)) {
        end_search(sample, s, VERDICT_CLUSTER);
        return;
    }
    next->degree = 2 * (int)(degree / 2);
    s->outcome.iterations += next->degree + 1;
    if (s->outcome.iterations > stage->max_iterations) end_search(sample, s, VERDICT_MAX_ITER);
}

static int compare_levels(const void *first, const void *second) {
    const double *x = first, *y = second;
    return (*x > *y) - (*x < *y);
}

static void conclude(const Stage *stage, Sample *sample, Search *s) {
    double error = 0;
    for (int j = 1; j <= stage->levels; j++) error = fmax(error, s->error[j] + MIXING * s->top / s->level[j]);
    s->outcome.error = error + LEAST_ERROR;
    qsort(s->level + 1, (size_t)stage->levels, sizeof(double), compare_levels); // rounding may have swapped equal ones
    end_search(sample, s, s->outcome.error <= stage->tolerance ? VERDICT_OK : VERDICT_CLUSTER);
}

static void judge_round(const Stage *stage, Sample *sample, Search *s) {
    SubspaceState *next = &sample->subspace;
    find_errors(stage, s, next->count);
    if (!s->is_refining && first_beyond(stage, s, goal_of(stage)) <= stage->levels) {
        const bool is_beyond_range = !(MIXING * s->top < goal_of(stage) * s->level[1]);
        is_beyond_range ? end_search(sample, s, VERDICT_CLUSTER) : plan_filter(stage, sample, s);
        return;
    }
    const double highest = s->is_refining ? s->level[next->count - 1] : s->top;
    int slow = 0;
    while (slow < next->count - 1 + !s->is_refining && s->level[slow] < SLOW_SHARE * highest) slow++;
    s->is_refining = true;
    *next = (SubspaceState){.count = slow};
    if (slow <= 1) conclude(stage, sample, s);
}

static void leave_outcomes(const Subspaces *all) {
    Driver *d = all->driver;
    const size_t levels = (size_t)all->stage->levels;
    for (int i = 0; i < all->count; i++) {
        const Search *s = &all->search[i];
        d->backend->upload(d->backend, d->batch.outcomes + i, &s->outcome, sizeof(Outcome));
        if (s->outcome.verdict == VERDICT_OK)
            d->backend->upload(d->backend, d->batch.levels + i * levels, s->level + 1, levels * sizeof(double));
    }
    d->backend->wait(d->backend);
}

bool drive_subspace(Driver *d, int threads) {
    Subspaces all = {d, d->stage, d->batch.count, .threads = threads};
    const bool fits = allocate_searches(&all);
    d->stragglers = 0;
    if (fits) begin_searches(&all);
    while (fits && select_those_at_work(&all)) {
        filter(&all);
        take_ritz_step(&all);
        EACH_AT_WORK(i, &all) judge_round(all.stage, &all.samples[i], &all.search[i]);
    }
    if (fits) leave_outcomes(&all);
    free(all.samples), free(all.search), free(all.arrays);
    return fits;
}
