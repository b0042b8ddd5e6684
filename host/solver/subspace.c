// Each round filters a sample's vectors with a polynomial that damps all levels above the wanted ones, and then takes
// the Ritz vectors of their span. The device does the work on vectors, and LAPACK the small eigenproblem.
//
// That keeps a level's digits only down to about SLOW_SHARE of the highest. So once all have converged, the Ritz step
// is taken again on the vectors below that, and so on down. Each level is then a quotient of sums of positive terms.
// A last projection on all vectors measures what the rounding of these steps has left.
#include "solver/subspace.h"

#include <math.h>
#include <stdlib.h>

#include "base/subspace.h"
#include "cg/setup.h"
#include "dense/pencil.h"
#include "solver/levels.h"
#include "solver/subspace_errors.h"

#define FIRST_GROWTH 1e5 // that a round's filter gives the slowest vector. The Ritz step squares it
#define LATER_GROWTH 1e8 // once the vectors are nearly modes, and so stay apart
#define LEAST_CUT 1.1    // times the last wanted level, which may be repeated beyond the last vector
#define SLOW_SHARE 1e-4
#define SETTLED_SHARE 1e-2 // of the goal: a vector within it is filtered no more
#define LOOSEST_LEVEL 1e-6 // whatever the tolerance
#define MIXING 1e-26       // times the top of the spectrum: about what the Ritz step's rounding adds to a slow level
#define LEAST_ERROR 2e-13
enum { MOST_DEGREE = 2000, MOST_CHECKS = 3 };

typedef enum { FILTERING, REFINING, CHECKING } Purpose;

typedef struct {
    Outcome outcome;
    RitzValues ritz;
    Purpose step;
    int checks;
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
        double *arrays = all->arrays + i * each;
        s->ritz = (RitzValues){
            all->stage->levels,     (int)m, m == all->stage->space.true_states, .level = arrays, .residual = arrays + m,
            .error = arrays + 2 * m};
        s->work = arrays + 3 * m;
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

static bool select_those_at_work(const Subspaces *all) {
    Driver *d = all->driver;
    put_samples(d, all->samples);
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
            s->ritz.top = fmax(s->ritz.top, s->sums[(size_t)tile * all->stage->sums_per_part]);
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

static double goal_of(const Stage *stage) { return fmin(stage->tolerance, LOOSEST_LEVEL) / 2; }

// Ends the search, or leaves it to take the Ritz step again.
static void check_levels(const Stage *stage, Sample *sample, Search *s) {
    RitzValues *ritz = &s->ritz;
    double from_outside = 0;
    for (int j = 1; j <= ritz->wanted; j++)
        from_outside = ritz->error[j] <= from_outside ? from_outside : ritz->error[j];
    s->outcome.error = from_outside + error_from_inside(ritz, s->K, s->M) + LEAST_ERROR;
    s->step = FILTERING;
    if (s->outcome.error <= fmin(stage->tolerance, LOOSEST_LEVEL)) {
        qsort(ritz->level + 1, (size_t)ritz->wanted, sizeof(double), compare_doubles); // rounding may swap equal ones
        end_search(sample, s, VERDICT_OK);
    } else if (++s->checks == MOST_CHECKS) {
        end_search(sample, s, VERDICT_CLUSTER);
    }
}

static void find_rotation(const Stage *stage, Sample *sample, Search *s) {
    const int n = sample->subspace.count;
    if (s->step == CHECKING) check_levels(stage, sample, s);
    if (sample->phase == PHASE_DONE) return;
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
        if (all->samples[i].phase == PHASE_ITERATE) find_rotation(all->stage, &all->samples[i], &all->search[i]);
    bool any_goes_on = false;
    EACH_AT_WORK(i, all) {
        d->backend->upload(d->backend, array_of(all, i, all->stage->at.small.rotation), all->search[i].rotation,
                           rotation_size(all->samples[i].subspace.count) * sizeof(double));
        any_goes_on = true;
    }
    if (!any_goes_on) return;
    run(d, PASS_rotate_subspace);
    run(d, PASS_multiply_subspace);
    fetch_sums(all);
}

static void take_ritz_values(const Stage *stage, Search *s, int count) {
    for (int j = 0; j < count; j++) {
        const double mass = total_of(stage, s, SUBSPACE_SUMS * j + SUBSPACE_MASS);
        s->ritz.level[j] = total_of(stage, s, SUBSPACE_SUMS * j + SUBSPACE_ENERGY) / mass;
        s->ritz.residual[j] = sqrt(total_of(stage, s, SUBSPACE_SUMS * j + SUBSPACE_RESIDUAL) / mass);
    }
    find_errors_from_outside(&s->ritz);
}

// The first vector whose error is not within `goal`, or the first spare one.
static int first_beyond(const RitzValues *ritz, double goal) {
    int j = 1;
    while (j <= ritz->wanted && ritz->error[j] <= goal) j++;
    return j;
}

static void plan_filter(const Stage *stage, Sample *sample, Search *s) {
    RitzValues *ritz = &s->ritz;
    const double cut = fmax(ritz->level[ritz->vectors - 1], LEAST_CUT * ritz->level[ritz->wanted]);
    const double end = fmax(ritz->top, LEAST_CUT * cut);
    Filter filter = {(end + cut) / 2, (end - cut) / 2, 0};
    const double growth = ritz->filters >= 2 ? LATER_GROWTH : FIRST_GROWTH;
    const double degree = acosh(growth) / acosh(filter.centre / filter.half_width);
    const bool is_beyond_range = !(MIXING * ritz->top < goal_of(stage) * ritz->level[1]);
    if (is_beyond_range || ritz->filters == MOST_FILTERS || !(degree <= MOST_DEGREE)) {
        end_search(sample, s, VERDICT_CLUSTER);
        return;
    }
    filter.degree = 2 * (int)(degree / 2);
    ritz->filter[ritz->filters++] = filter;
    const double settled = SETTLED_SHARE * goal_of(stage);
    const int unsettled = ritz->level[0] <= settled * ritz->level[1] ? first_beyond(ritz, settled) : 0;
    sample->subspace = (SubspaceState){.count = ritz->vectors,
                                       .first = unsettled,
                                       .degree = filter.degree,
                                       .centre = filter.centre,
                                       .half_width = filter.half_width};
    s->outcome.iterations += filter.degree + 1;
    if (s->outcome.iterations > stage->max_iterations) end_search(sample, s, VERDICT_MAX_ITER);
}

static void judge_round(const Stage *stage, Sample *sample, Search *s) {
    const RitzValues *ritz = &s->ritz;
    const int count = sample->subspace.count;
    take_ritz_values(stage, s, count);
    if (s->step == FILTERING && first_beyond(ritz, goal_of(stage)) <= ritz->wanted) {
        plan_filter(stage, sample, s);
        return;
    }
    const double highest = s->step == REFINING ? ritz->level[count - 1] : ritz->top;
    int slow = 0;
    while (slow < count - (s->step == REFINING) && ritz->level[slow] < SLOW_SHARE * highest) slow++;
    s->step = slow > 1 ? REFINING : CHECKING;
    sample->subspace = (SubspaceState){.count = slow > 1 ? slow : ritz->vectors};
}

static void leave_outcomes(const Subspaces *all) {
    Driver *d = all->driver;
    const size_t levels = (size_t)all->stage->levels;
    for (int i = 0; i < all->count; i++) {
        const Search *s = &all->search[i];
        d->backend->upload(d->backend, d->batch.outcomes + i, &s->outcome, sizeof(Outcome));
        if (s->outcome.verdict == VERDICT_OK)
            d->backend->upload(d->backend, d->batch.levels + i * levels, s->ritz.level + 1, levels * sizeof(double));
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
