// The Ritz scheme's decisions. Levels come one at a time, each from a fresh start, sector by sector.
// A small residual says nothing of a close level. So they are counted or, where they cannot be, the search goes on
// until the next is seen to be far.
#pragma once
#include "cg/crowding.h"
#include "ritz/counting.h"
#include "ritz/relaxation.h"

#define LEAST_SHARE 2e-4        // of a mode, in a random start
#define NO_ENTROPY 1e-10        // below this coarse level, no mode within a basin competes
#define LEAST_PLAIN_LEVEL 1e-12 // below it, rounding swamps the plain residual
#define ROUNDING_ESTIMATE 1e-28 // an estimate this small is all rounding
#define SHIFT_REACH 1e5         // a solve serves levels up to this far above its shift, or above E1
#define ONE_OF_MANY 1e-4        // of the usual estimate, where levels are counted and their estimates add up
#define WIDEST_SPECTRUM 100.0   // of the preconditioned operator, over the level
#define USUAL_SHARE 3e-2        // see assumed_share
#define SHARE_IN_A_CROWD 1e-6
enum { COARSE_EXCESS = 3 };       // times N: the most that a coarse level of spins is taken to exceed the true one
enum { NARROW_MOST_STEPS = 250 }; // on one level; this also bounds a resident kernel's time
// Iterations in which the estimate must halve.
enum { WIDE_PATIENCE = 1000, UNAIDED_PATIENCE = 20000, VECTOR_PATIENCE = 12 };

// Far above the found levels, an unshifted solve would revive them from rounding.
INLINE void tune_shift(const Stage *stage, Tile *t, double level) {
    Sample *s = t->sample;
    if (s->ritz.found == 0) return;
    const double lowest = ranked_level(stage, t, 1);
    const bool shift_serves = level < SHIFT_REACH * larger(s->shift, lowest) && level > 10 * s->shift;
    if (shift_serves) return;
    s->shift = level > SHIFT_REACH * lowest ? level / 1000 : 0;
    s->stale = true;
}

// Three fresh starts that agree lie in one repeated level, however often it is repeated.
INLINE bool last_three_agree(const Stage *stage, const Mode *last) {
    return larger(fabs(last[-1].level / last->level - 1), fabs(last[-2].level / last->level - 1)) <
           stage->tolerance / 1e4;
}

// Whether the present sector can still hold a level that matters. Sets `watch`.
INLINE bool sector_is_open(const Stage *stage, Tile *t) {
    RitzState *ritz = &t->sample->ritz;
    const Mode *mode = found_modes(stage, t);
    const int here = ritz->found - ritz->sector_from;
    const size_t sector_size = stage->space.true_states - (t->sample->sign > 0); // the constant is no level
    if ((size_t)here == sector_size) return false;
    ritz->watch = ritz->found < stage->levels ? INFINITY : ranked_level(stage, t, stage->levels);
    if (here == 0 || mode[ritz->found - 1].level < ritz->watch) return true;
    const Mode *last = &mode[ritz->found - 1];
    if (here >= 3 && last_three_agree(stage, last)) return false;
    return last->level <= CLOSE * ritz->watch;
}

INLINE void close_sector(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    if (s->sign > 0) {
        report(stage, t, VERDICT_OK);
        return;
    }
    s->sign = 1;
    s->ritz.sector_from = s->ritz.found;
    s->phase = PHASE_START;
}

INLINE void begin_level(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RitzState *ritz = &s->ritz;
    if (starts_as_the_paper(stage, s)) s->ground = (int)get_greatest(stage, t, SUM_GROUND_STATE);
    ritz->watch = INFINITY;
    while (!stage->counts_levels && s->phase == PHASE_START && !sector_is_open(stage, t)) close_sector(stage, t);
    if (s->phase != PHASE_START) return;
    if (ritz->found == stage->capacity) {
        report(stage, t, VERDICT_CLUSTER);
        return;
    }
    if (ritz->found)
        tune_shift(stage, t, found_modes(stage, t)[ritz->found > ritz->sector_from ? ritz->found - 1 : 0].level);
    s->steps = ritz->stalled = 0;
    ritz->relaxation.progress = UNRELAXED;
    s->least_estimate = INFINITY;
    s->phase = PHASE_ITERATE;
}

INLINE void seed_nodes(const Stage *stage, Tile *t) {
    const Elimination e = elimination_of(stage, t);
    fill_with_noise(t, &e, 2 * t->sample->ritz.found + 1);
}

// The quotient of the coarse start: an upper bound for the next level, or infinity if there is none.
INLINE double start_bound(const Stage *stage, const Tile *t) {
    const Sample *s = t->sample;
    const bool nodes_have_a_level = s->ritz.found - s->ritz.sector_from < coarse_levels(stage, s->nodes, s->sign);
    if (stage->preconditioner == PRECONDITION_NONE || !nodes_have_a_level || s->ritz.collapsed) return INFINITY;
    const double quotient = get_sum(stage, t, SUM_DIRICHLET) / get_sum(stage, t, SUM_MASS);
    return quotient >= 0 ? quotient : INFINITY;
}

INLINE bool has_true_basins(const Stage *stage, const Sample *s) { return has_basins(stage) && !s->merged; }

// The share of a mode that a start is taken to have, in the search for one more level. That is also about the chance
// that it has less. Where levels lie apart, a miss does harm only after two more rare events.
INLINE double assumed_share(const Stage *stage, const Sample *s) {
    return levels_may_crowd(stage, s, s->ritz.watch) ? SHARE_IN_A_CROWD : USUAL_SHARE;
}

// The nodes' level lies so far above the wanted ones that this sector can hold none of them. Each of the start's
// inverse iterations would have raised the share of such a mode by `ratio`.
INLINE bool sector_is_too_high(const Stage *stage, const Sample *s) {
    const double excess = is_fine(stage) ? stage->condition : COARSE_EXCESS * stage->space.spins;
    const double reach = excess * s->ritz.watch, ratio = s->ritz.start / reach;
    if (is_fine(stage)) return ratio * ratio * SHARE_IN_A_CROWD > 1;
    return has_true_basins(stage, s) && stage->inner_rate > reach &&
           ratio * ratio * ratio * assumed_share(stage, s) > USUAL_SHARE;
}

// Decides from the coarse start what to begin with and how far to go. With no barrier the slowest mode
// may live within a basin, so the start is noise; levels cluster there, so the stop is tight.
INLINE void judge_start(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RitzState *ritz = &s->ritz;
    const bool fine = is_fine(stage);
    ritz->start = start_bound(stage, t);
    const bool has_bound = ritz->start < INFINITY, has_barrier = ritz->start < stage->inner_rate && !s->merged;
    if (fine && ritz->found == 0 && !has_bound) { // the solve left the range of doubles
        report(stage, t, VERDICT_RANGE);
        return;
    }
    if (sector_is_too_high(stage, s)) {
        close_sector(stage, t);
        return;
    }
    ritz->plain = !fine && !has_true_basins(stage, s);
    ritz->tight = stage->counts_levels ? stage->rung > RUNG_NARROW
                                       : !has_barrier && (stage->basis == WIDE_BASIS || has_true_basins(stage, s));
    if (has_barrier || (fine && has_bound)) {
        ritz->keep = 1 / sqrt(get_sum(stage, t, SUM_MASS));
        s->noise = fine || ritz->start < NO_ENTROPY ? 0 : sqrt(ritz->start / (double)stage->space.true_states);
    } else {
        ritz->keep = 0;
        s->noise = 1 / sqrt((double)stage->space.true_states);
    }
}

INLINE void rayleigh_quotient(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    s->mass = get_sum(stage, t, SUM_MASS);
    s->level = get_sum(stage, t, SUM_DIRICHLET) / s->mass;
    sum_mode_products(stage, t);
    if (s->level > 0) tune_shift(stage, t, s->level);
}

// The iterate is seen to lie above every level that matters: a lower mode would leave a larger residual.
// Within a cluster the residual stalls, but each such step raises a lower mode, as a Chebyshev polynomial does.
INLINE bool is_far(const Stage *stage, const Sample *s) {
    const double distance = 1 - CLOSE * s->ritz.watch / s->level;
    if (!(distance > 0)) return false;
    const double gain = exp(s->ritz.stalled * sqrt(distance / WIDEST_SPECTRUM));
    const double trace = smaller(assumed_share(stage, s) * gain, USUAL_SHARE) * distance;
    return s->estimate < (s->ritz.plain ? 1e-3 : 1) * trace * trace;
}

// The estimate over the least gap, with a margin for the preconditioner.
INLINE double loose_error(const Stage *stage, const Sample *s) {
    return s->estimate / (CLOSE - 1) * (is_fine(stage) ? 1 : 20);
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
    // Rounding may put a floor under the estimate. The level then counts as loose, and the next is looked at.
    if (ritz->tight) return ritz->stalled >= 10 * stage->basis;
    const bool is_one_of_many = stage->counts_levels && (stage->levels > 1 || ritz->found > 0);
    const bool wants_more = stage->vectors || (is_one_of_many && loose_share > ONE_OF_MANY);
    return !wants_more || ritz->stalled >= VECTOR_PATIENCE;
}

// A vector is relaxed once it has converged. If that spoils its level, it goes back to the Ritz step.
INLINE bool is_finished(const Stage *stage, Sample *s) {
    if (is_relaxing(stage, s)) return false;
    const bool converged = has_converged(stage, s);
    if (!stage->vectors || (converged && s->ritz.relaxation.progress == RELAXED)) return converged;
    s->ritz.relaxation.progress = UNRELAXED;
    if (converged) begin_relaxing(s);
    return false;
}

// More steps on this stage would not help.
INLINE bool is_hopeless(const Stage *stage, const Sample *s, bool unaided) {
    if (unaided) return s->level < LEAST_PLAIN_LEVEL || s->ritz.stalled > UNAIDED_PATIENCE;
    return stage->basis == NARROW_BASIS ? s->steps > NARROW_MOST_STEPS : s->ritz.stalled > WIDE_PATIENCE;
}

INLINE void judge_iterate(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RitzState *ritz = &s->ritz;
    double fine = get_sum(stage, t, SUM_SCALED_RESIDUAL);
    const bool unaided = stage->preconditioner == PRECONDITION_NONE || s->merged;
    if (ritz->plain)
        fine /= unaided ? s->level : larger(s->level, stage->inner_rate); // the slowest mode that the nodes miss
    s->estimate = (fine + s->coarse_rz) / s->level / s->mass;             // r.z / E, with nothing to cancel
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
    else if (!is_relaxing(stage, s) && is_hopeless(stage, s, unaided))
        report(stage, t, VERDICT_PRECISION);
}

INLINE void conclude_level(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RitzState *ritz = &s->ritz;
    if (is_far(stage, s)) {
        close_sector(stage, t);
        return;
    }
    if (s->level > ritz->start * (1 + larger(1e-9, stage->tolerance))) { // so this is not the lowest level
        report(stage, t, VERDICT_PRECISION);
        return;
    }
    const bool tight = is_tight(stage, s) && ritz->tight, clustered = ritz->tight || ritz->found >= stage->levels;
    const double cluster_width = clustered ? stage->tolerance / 10 : 0; // levels this close may pass for one
    add_mode(stage, t, larger(tight ? tight_error(s) : loose_error(stage, s), cluster_width));
    s->phase = PHASE_START;
    if (stage->counts_levels) count_if_due(stage, t);
}
