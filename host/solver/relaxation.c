// A relaxation is a Lanczos run from the observable, with the mean of each of its vectors over the start.
//
// The lighter the start, the more it magnifies rounding, and no bound on that is known. So each curve is found twice,
// on slightly different weights. If the two differ, the start is advanced by uniformisation, and then further.
#include "solver/relaxation.h"

#include <math.h>
#include <stdlib.h>

#include "curves/quadrature.h"
#include "solver/levels.h"

#define HOPELESS_REACH 1e8 // beside the range, for a start that could yet be advanced
#define NEGLECTED 2e-9     // of the range: the emptiest states of a start, and the unlikeliest numbers of jumps
#define AMPLITUDE_ROUNDING 1e-14
#define LEAST_GOAL 1e-290

static const int EXPECTED_JUMPS[] = {0, 256, 4096}; // the second is t = 16 for 16 spins
enum { ATTEMPTS = sizeof EXPECTED_JUMPS / sizeof *EXPECTED_JUMPS };

typedef struct {
    Curve curve;
    double error; // beside the range. Infinite until the run is over
    bool is_last_attempt;
} Relaxed;

// The error beside the range, for each unit of the residual.
static double magnification(const CurveState *run) { return run->reach * sqrt(run->variance) / run->range; }

static bool judge_run(CurveRuns *runs, int index, void *findings) {
    Track *track = &runs->track[index];
    Relaxed *found = (Relaxed *)findings + index;
    CurveState *run = &track->sample->curve;
    const double gain = magnification(run);
    if (!isfinite(gain + run->residual + run->integral)) return false;
    if (track->steps == 0) {
        run->tau_goal = INFINITY;
        run->goal = fmax(pow(CURVE_GOAL / gain, 2), LEAST_GOAL);
        if (gain == 0) found->error = NEGLECTED; // nothing is left of the start
        return gain > 0 && (gain < HOPELESS_REACH || found->is_last_attempt);
    }
    if (run->residual > run->goal) return may_run_on(runs, track);
    Terms rule;
    if (!take_gauss_rule(runs, track, &rule)) return false;
    const double bound = gain * sqrt(run->residual) * (runs->settings->counts_steps ? widening_in_steps(&rule) : 1);
    if (bound > 2 * CURVE_GOAL && run->goal > LEAST_GOAL) {
        run->goal = fmax(run->residual * pow(CURVE_GOAL / bound, 2), LEAST_GOAL);
        free(rule.term);
        return may_run_on(runs, track);
    }
    found->error = bound + NEGLECTED + track->misfit * sqrt(run->variance) / run->range;
    for (Term *term = rule.term; term < rule.term + rule.count; term++) {
        term->amplitude *= sqrt(run->variance);
        found->error += AMPLITUDE_ROUNDING * fabs(term->amplitude) / run->range;
    }
    if (runs->settings->counts_steps) count_in_steps(&rule);
    found->curve.late = rule;
    return false;
}

static bool keep_jumps(Jumps *early, const CurveRuns *runs, const Track *track, int expected) {
    const double rate = in_own_unit(runs->problem, track->sample->curve.fastest);
    *early = (Jumps){rate, expected / rate, malloc((size_t)track->steps * sizeof(double)), track->steps};
    for (int k = 0; early->after && k < track->steps; k++) early->after[k] = track->step[k].mean;
    return early->after != NULL;
}

static void run_round(CurveRuns *runs, Relaxed *found, int expected_jumps, bool is_last_attempt) {
    pose_component_of(runs, 0);
    advance_starts(runs, expected_jumps);
    for (int i = 0; i < runs->count; i++) {
        found[i] = (Relaxed){.error = INFINITY, .is_last_attempt = is_last_attempt};
        const bool has_jumped = expected_jumps > 0 && runs->track[i].steps > 0;
        if (has_jumped && !keep_jumps(&found[i].curve.early, runs, &runs->track[i], expected_jumps))
            runs->lacks_memory = true;
    }
    run_lanczos(runs, 0, judge_run, found);
    for (int i = 0; are_runs_alive(runs) && i < runs->count; i++)
        for (int k = 0; k < found[i].curve.early.count; k++)
            found[i].curve.early.after[k] -= runs->samples[i].curve.own_mean;
}

// A chain's energy is -ln of its stationary probability.
static double limit_of(const CurveRuns *runs, const Sample *s) {
    const bool is_surprise = has_own_rates(runs->problem) && runs->driver->stage->observable.kind == OBSERVE_ENERGY;
    return (is_surprise ? log(s->total_weight) : s->curve.ground_value) + s->curve.own_mean;
}

static void conclude(CurveRuns *runs, Track *track, const Relaxed *first, const Relaxed *second) {
    const double range = track->sample->curve.range;
    double error = (first->error + second->error) * range;
    if (error < INFINITY) error += SECOND_RUN_MARGIN * distance_of_curves(&first->curve, &second->curve);
    keep_curve(runs, track, &first->curve, limit_of(runs, track->sample), range, error);
}

// `found` has room for two rounds.
static void attempt(CurveRuns *runs, Relaxed *found, int number, bool is_last) {
    Relaxed *again = found + runs->count;
    run_round(runs, found, EXPECTED_JUMPS[number], is_last);
    for (int i = 0; i < runs->count; i++) {
        Track *track = &runs->track[i];
        if (track->takes_part && track->verdict == VERDICT_OK && !(found[i].error < CURVE_TOLERANCE))
            track->verdict = VERDICT_PRECISION;
    }
    shake_weights_of(runs, number + 1);
    run_round(runs, again, EXPECTED_JUMPS[number], is_last);
#pragma omp parallel for num_threads(runs->threads) schedule(dynamic) if (runs->threads > 1)
    for (int i = 0; i < runs->count; i++) {
        Track *track = &runs->track[i];
        if (track->takes_part && track->verdict == VERDICT_OK && are_runs_alive(runs))
            conclude(runs, track, &found[i], &again[i]);
        track->takes_part = track->verdict == VERDICT_PRECISION;
        if (track->takes_part && !is_last) track->verdict = VERDICT_OK;
        free_curve(&found[i].curve), free_curve(&again[i].curve);
    }
}

// A chain of steps has no time between its jumps.
void find_relaxations(CurveRuns *runs) {
    const int attempts = runs->settings->counts_steps ? 1 : ATTEMPTS;
    Relaxed *found = calloc(2 * (size_t)runs->count, sizeof *found);
    if (!found) runs->lacks_memory = true;
    for (int number = 0; found && number < attempts; number++) attempt(runs, found, number, number + 1 == attempts);
    free(found);
}
