// Drives the passes of cg/curve_steps.h, and keeps each sample's steps.
#include "solver/curve_runs.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cg/curve_steps.h"
#include "curves/quadrature.h"
#include "curves/shortening.h"
#include "solver/levels.h"

#define SHORTENING_GOAL 3e-7
// Of one run. Their singular values take seconds, and with so many for each state a run is lost in its own rounding.
enum { MOST_STEPS = 1 << 14, STEPS_A_STATE = 64, SPARE_STEPS = 1000 };

bool are_runs_alive(const CurveRuns *runs) {
    return !runs->lacks_memory && !runs->driver->stopped && !runs->driver->backend->failure[0];
}

static bool is_at_work(const Track *track) { return track->takes_part && track->verdict == VERDICT_OK; }

static void fetch_samples(CurveRuns *runs) {
    Driver *d = runs->driver;
    d->backend->download(d->backend, runs->samples, d->batch.samples, runs->count * sizeof(Sample));
    d->backend->download(d->backend, runs->segments, d->batch.levels, runs->count * sizeof(double[SEGMENT_VALUES]));
    d->backend->wait(d->backend);
}

static bool select_samples(CurveRuns *runs, Phase phase) {
    put_samples(runs->driver, runs->samples);
    return are_runs_alive(runs) && any_in(runs->driver, phase);
}

static bool select_those_at_work(CurveRuns *runs) {
    for (int i = 0; i < runs->count; i++)
        runs->samples[i].phase = is_at_work(&runs->track[i]) ? PHASE_START : PHASE_DONE;
    return select_samples(runs, PHASE_START);
}

// With no field, the energy is even under a global flip, and the other observables that fold are odd.
static int sector_of(const Stage *stage) {
    return stage->space.folded && stage->observable.kind != OBSERVE_ENERGY ? -1 : 1;
}

bool open_curve_runs(CurveRuns *runs, Chunk *chunk, const int *member) {
    const size_t count = (size_t)runs->count;
    runs->track = calloc(count, sizeof(Track));
    runs->samples = calloc(count, sizeof(Sample));
    runs->segments = calloc(count * STEPS_A_SEGMENT, sizeof(CurveStep));
    if (!runs->track || !runs->samples || !runs->segments) {
        runs->lacks_memory = true;
        return false;
    }
    prepare_curves(runs->driver);
    fetch_samples(runs);
    for (size_t i = 0; i < count; i++) {
        runs->samples[i].sign = sector_of(runs->driver->stage);
        runs->track[i] = (Track){.takes_part = true,
                                 .sample = &runs->samples[i],
                                 .verdict = runs->samples[i].phase == PHASE_DONE ? VERDICT_RANGE : VERDICT_OK,
                                 .result = &chunk->results[member[i]],
                                 .values = chunk->levels + member[i] * row_values(runs->settings)};
    }
    return are_runs_alive(runs);
}

void close_curve_runs(CurveRuns *runs) {
    for (int i = 0; runs->track && i < runs->count; i++) free(runs->track[i].step);
    free(runs->track), free(runs->samples), free(runs->segments);
}

static bool collect_segment(CurveRuns *runs, int i) {
    Track *track = &runs->track[i];
    const int more = track->sample->steps;
    CurveStep *longer = realloc(track->step, (size_t)(track->steps + more + 1) * sizeof *longer);
    if (!longer) return false;
    memcpy(longer + track->steps, runs->segments + (size_t)i * STEPS_A_SEGMENT, (size_t)more * sizeof *longer);
    track->step = longer;
    track->steps += more;
    track->products += more;
    track->sample->steps = 0;
    return true;
}

// Selects the samples that go on, if there are any.
static bool judge_segments(CurveRuns *runs, Judge *judge, void *findings) {
    fetch_samples(runs);
    if (!are_runs_alive(runs)) return false;
#pragma omp parallel for num_threads(runs->threads) schedule(dynamic) if (runs->threads > 1)
    for (int i = 0; i < runs->count; i++) {
        if (runs->samples[i].phase != PHASE_CONCLUDE) continue;
        const bool is_collected = collect_segment(runs, i);
        if (!is_collected) runs->lacks_memory = true;
        runs->samples[i].phase = is_collected && judge(runs, i, findings) ? PHASE_ITERATE : PHASE_DONE;
    }
    return select_samples(runs, PHASE_ITERATE);
}

static bool begin_run(CurveRuns *runs) {
    for (int i = 0; i < runs->count; i++) runs->track[i].steps = 0;
    return select_those_at_work(runs);
}

void shake_weights_of(CurveRuns *runs, int draw) {
    if (select_those_at_work(runs)) run(runs->driver, PASS_shake_weights, draw);
}

void pose_component_of(CurveRuns *runs, int component) {
    Driver *d = runs->driver;
    const size_t states = runs->problem->states;
    if (!select_those_at_work(runs)) return;
    if (d->stage->observable.kind == OBSERVE_VALUES)
        d->backend->upload(d->backend, d->batch.observed, runs->problem->observable.values + component * states,
                           states * sizeof(double));
    pose_component(d, component);
}

static bool has_jumps_left(CurveRuns *runs, int i, void *expected) {
    Track *track = &runs->track[i];
    if (track->steps > MOST_JUMPS(*(int *)expected)) return false;
    if (track->products >= runs->settings->max_iterations) track->verdict = VERDICT_MAX_ITER;
    return track->verdict == VERDICT_OK;
}

void advance_starts(CurveRuns *runs, int expected_jumps) {
    if (!begin_run(runs)) return;
    begin_advance(runs->driver, expected_jumps);
    while (judge_segments(runs, has_jumps_left, &expected_jumps)) {
        do jump_iteration(runs->driver, expected_jumps);
        while (any_in(runs->driver, PHASE_ITERATE));
    }
}

void run_lanczos(CurveRuns *runs, int component, Judge *judge, void *findings) {
    if (!begin_run(runs)) return;
    begin_lanczos_run(runs->driver, component);
    while (judge_segments(runs, judge, findings)) {
        do lanczos_iteration(runs->driver);
        while (any_in(runs->driver, PHASE_ITERATE));
    }
}

bool may_run_on(const CurveRuns *runs, Track *track) {
    const double most_steps = fmin(MOST_STEPS, SPARE_STEPS + STEPS_A_STATE * (double)runs->problem->states);
    if (track->steps >= most_steps || track->products >= runs->settings->max_iterations)
        track->verdict = VERDICT_MAX_ITER;
    return track->verdict == VERDICT_OK;
}

bool take_gauss_rule(CurveRuns *runs, Track *track, Terms *rule) {
    if (!find_gauss_rule(track->step, track->steps, has_start(runs->driver->stage), rule)) {
        runs->lacks_memory = true;
        return false;
    }
    if (has_start(runs->driver->stage)) track->misfit = misfit_of_rule(track->step, rule);
    for (Term *term = rule->term; term < rule->term + rule->count; term++) {
        term->rate = in_own_unit(runs->problem, term->rate);
        if (!isnormal(term->rate) || !isfinite(term->amplitude)) track->verdict = VERDICT_PRECISION;
    }
    if (track->verdict != VERDICT_OK) free(rule->term);
    return track->verdict == VERDICT_OK;
}

// As teq.h has them. The limit is a term that never decays.
static void write_terms(double *pair, const Terms *terms, bool has_limit, double limit) {
    if (has_limit) *pair++ = INFINITY, *pair++ = limit;
    for (const Term *term = terms->term; term < terms->term + terms->count; term++)
        *pair++ = (term->alternates ? -1 : 1) / term->rate, *pair++ = term->amplitude;
}

void keep_curve(CurveRuns *runs, Track *track, const Curve *curve, double limit, double range, double error) {
    const Settings *settings = runs->settings;
    Curve brief = {0};
    if (settings->terms && error <= CURVE_TOLERANCE * range) {
        if (!shorten_curve(curve, SHORTENING_GOAL * range, TEQ_MOST_TERMS - 1, &brief.late)) runs->lacks_memory = true;
        error += brief.late.count < TEQ_MOST_TERMS ? distance_of_curves(curve, &brief) : INFINITY;
    }
    if (error <= CURVE_TOLERANCE * range) {
        double *at_times = track->values + settings->levels;
        for (int k = 0; k < settings->time_count; k++) at_times[k] = limit + value_of_curve(curve, settings->times[k]);
        if (settings->terms)
            write_terms(at_times + settings->time_count, &brief.late, has_quench(runs->problem), limit);
    } else {
        track->verdict = VERDICT_PRECISION;
    }
    free_curve(&brief);
}
