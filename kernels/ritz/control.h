// When the Ritz scheme stops iterating, and what it then does with the iterate.
#pragma once
#include "ritz/bisection.h"
#include "ritz/relaxation.h"
#include "ritz/search.h"

#define LEAST_SHARE 2e-4          // of a mode, in a random start
#define ROUNDING_ESTIMATE 1e-28   // an estimate this small is all rounding
#define ONE_OF_MANY 1e-4          // of the usual estimate, where levels are counted and their estimates add up
enum { NARROW_MOST_STEPS = 250 }; // on one level; this also bounds a resident kernel's time
// Iterations in which the estimate must halve.
enum { WIDE_PATIENCE = 1000, UNAIDED_PATIENCE = 20000, VECTOR_PATIENCE = 12 };

INLINE void rayleigh_quotient(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    s->mass = get_sum(stage, t, SUM_MASS);
    s->level = get_sum(stage, t, SUM_DIRICHLET) / s->mass;
    sum_mode_products(stage, t);
    if (s->level > 0) tune_shift(stage, t, s->level);
}

// The estimate over the least gap, with a margin for the preconditioner.
INLINE double loose_error(const Stage *stage, const Sample *s) {
    return s->estimate / (CLOSE - 1) * (is_fine(stage) ? 1 : LOOSE_MARGIN);
}

// Whatever the gap, the error is at most the estimate's root over the iterate's share of the true mode.
INLINE double tight_error(const Sample *s) { return sqrt(s->estimate) / LEAST_SHARE; }
INLINE bool is_tight(const Stage *stage, const Sample *s) {
    return tight_error(s) <= smaller(stage->tolerance, 1e-7) / 2;
}

INLINE bool has_converged(const Stage *stage, const Sample *s) {
    const RitzState *ritz = &s->ritz;
    const double loose_share = loose_error(stage, s) / (smaller(stage->tolerance, 1e-5) / 2);
    if (!(loose_share <= 1)) return false;
    if (stage->vectors && ritz->relaxation.progress == RELAXED) return true;
    if (is_tight(stage, s) || s->estimate < ROUNDING_ESTIMATE) return true;
    // A level that would close its sector goes on until it is seen to be far, as a loose stop could hide a lower mode.
    const bool closes_sector = s->level > CLOSE * s->watch;
    // Rounding may put a floor under the estimate. The level then counts as loose.
    if (ritz->tight || closes_sector) return ritz->stalled >= 10 * stage->basis;
    const bool is_one_of_many = stage->counts_levels && (stage->levels > 1 || s->found > 0);
    const bool wants_more = stage->vectors || (is_one_of_many && loose_share > ONE_OF_MANY);
    return !wants_more || ritz->stalled >= VECTOR_PATIENCE;
}

// A vector is relaxed once it has converged. If that spoils its level, it goes back to the Ritz step.
INLINE bool is_finished(const Stage *stage, Sample *s) {
    if (stage->is_rough) return s->estimate <= stage->tolerance;
    if (is_relaxing(stage, s)) return false;
    const bool converged = has_converged(stage, s);
    if (!stage->vectors || (converged && s->ritz.relaxation.progress == RELAXED)) return converged;
    s->ritz.relaxation.progress = UNRELAXED;
    if (converged) begin_relaxing(s);
    return false;
}

// More steps on this stage would not help.
INLINE bool is_hopeless(const Stage *stage, const Sample *s, int iterations) {
    if (tries_basins(stage)) return iterations > stage->tried_iterations || s->level < LEAST_PLAIN_LEVEL;
    if (s->ritz.plain && s->level >= LEAST_PLAIN_LEVEL) return s->ritz.stalled > UNAIDED_PATIENCE;
    if (!has_nodes(stage)) return true;
    return stage->basis == NARROW_BASIS ? s->steps > NARROW_MOST_STEPS : s->ritz.stalled > WIDE_PATIENCE;
}

INLINE void judge_iterate(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RitzState *ritz = &s->ritz;
    double fine = get_sum(stage, t, SUM_SCALED_RESIDUAL);
    if (ritz->plain) fine /= larger(s->level, inner_rate(stage, s));
    s->estimate = (fine + s->coarse_rz) / s->level / s->mass; // r.z / E, with nothing to cancel
    ritz->stalled++;
    if (s->estimate < s->least_estimate / 2) {
        s->least_estimate = s->estimate;
        ritz->stalled = 0;
    }
    const bool in_range = s->level > LEAST_LEVEL && s->estimate < INFINITY;
    if (!in_range || ritz->collapsed)
        report(stage, t, in_range ? VERDICT_PRECISION : VERDICT_RANGE);
    else if (is_far(stage, s) || is_finished(stage, s))
        s->phase = PHASE_CONCLUDE;
    else if (t->outcome->iterations >= stage->max_iterations)
        report(stage, t, VERDICT_MAX_ITER);
    else if (is_time_to_bisect(stage, t))
        turn_to_bisection(s);
    else if (!is_relaxing(stage, s) && is_hopeless(stage, s, t->outcome->iterations))
        report(stage, t, VERDICT_PRECISION);
}

INLINE void conclude_level(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RitzState *ritz = &s->ritz;
    if (stage->counts_levels && is_bisecting(s)) {
        begin_bracket(stage, t, 1);
        return;
    }
    if (is_far(stage, s)) {
        close_sector(stage, t);
        return;
    }
    if (s->level > ritz->start * (1 + larger(1e-9, stage->tolerance))) { // so this is not the lowest level
        report(stage, t, VERDICT_PRECISION);
        return;
    }
    const bool tight = is_tight(stage, s) && ritz->tight, clustered = ritz->tight || s->found >= stage->levels;
    const double cluster_width = clustered ? stage->tolerance / 10 : 0; // levels this close may pass for one
    add_mode(stage, t, larger(tight ? tight_error(s) : loose_error(stage, s), cluster_width));
    s->phase = PHASE_START;
    if (stage->is_rough)
        report(stage, t, VERDICT_OK);
    else if (stage->counts_levels)
        count_if_due(stage, t);
}

INLINE void judge_count(const Stage *stage, Tile *t) {
    const Counted counted = take_count(stage, t->sample);
    is_bisecting(t->sample) ? judge_bisection(stage, t, &counted) : judge_found_levels(stage, t, &counted);
}
