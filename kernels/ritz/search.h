// Which level the Ritz scheme looks for next, and from what start. Levels come one at a time, sector by sector.
// A small residual says nothing of a close level. So they are counted or, where they cannot be, the search goes on
// until the next is seen to be far.
#pragma once
#include "cg/crowding.h"
#include "coarse/merging.h"
#include "ritz/modes.h"

#define SHIFT_REACH 1e5       // a solve serves levels up to this far above its shift, or above E1
#define WIDEST_SPECTRUM 100.0 // of the preconditioned operator, over the level
#define USUAL_SHARE 3e-2      // see assumed_share
#define SHARE_IN_A_CROWD 1e-6
#define ONE_LEVEL 1e-4      // of the tolerance: quotients that agree so well belong to one repeated level
#define LOOSE_MARGIN 20.0   // for the preconditioner of spins: the error, times the relative gap, over the estimate
enum { COARSE_EXCESS = 3 }; // times N: the most that a coarse level of spins is taken to exceed the true one

// Far above the found levels, an unshifted solve would revive them from rounding.
INLINE void tune_shift(const Stage *stage, Tile *t, double level) {
    Sample *s = t->sample;
    if (s->found == 0) return;
    const double lowest = ranked_level(stage, t, 1);
    const bool shift_serves = level < SHIFT_REACH * larger(s->shift, lowest) && level > 10 * s->shift;
    if (shift_serves) return;
    s->shift = level > SHIFT_REACH * lowest ? level / 1000 : 0;
    s->stale = true;
}

// Three fresh starts that agree lie in one repeated level, however often it is repeated.
INLINE bool last_three_agree(const Stage *stage, const Mode *last) {
    return larger(fabs(last[-1].level / last->level - 1), fabs(last[-2].level / last->level - 1)) <
           ONE_LEVEL * stage->tolerance;
}

// The search may end within a repeated level, whose other modes then stay unknown. A mode that stalled beside it may
// hold some of those, which no diagonalisation will remove. So its error goes by its true distance from that level.
INLINE bool bear_repeated_level(const Stage *stage, Tile *t, double repeated) {
    Mode *mode = found_modes(stage, t);
    bool are_accurate = true;
    for (int i = t->sample->sector_from; i < t->sample->found; i++) {
        const double gap = fabs(1 - mode[i].level / repeated), estimate = mode[i].estimate;
        const double error = LOOSE_MARGIN * sqrt(estimate) < gap ? LOOSE_MARGIN * estimate / gap : sqrt(estimate);
        if (gap >= CLOSE - 1) continue;
        if (error <= stage->tolerance / 2)
            mode[i].error = larger(mode[i].error, error);
        else
            are_accurate = false;
    }
    return are_accurate;
}

// Whether the present sector can still hold a level that matters. Sets `watch`.
INLINE bool sector_is_open(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    const Mode *mode = found_modes(stage, t);
    const int here = s->found - s->sector_from;
    const size_t sector_size = stage->space.true_states - has_constant(stage, s) - count_pinned(stage, t);
    if ((size_t)here == sector_size) return false;
    s->watch = s->found < stage->levels ? INFINITY : ranked_level(stage, t, stage->levels);
    if (here == 0 || mode[s->found - 1].level < s->watch) return true;
    const Mode *last = &mode[s->found - 1];
    if (here >= 3 && last_three_agree(stage, last) && bear_repeated_level(stage, t, last->level)) return false;
    return last->level <= CLOSE * s->watch;
}

INLINE void close_sector(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    if (s->sign > 0) {
        report(stage, t, VERDICT_OK);
        return;
    }
    s->sign = 1;
    s->sector_from = s->found;
    s->phase = PHASE_START;
}

INLINE void begin_level(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RitzState *ritz = &s->ritz;
    if (starts_as_the_paper(stage, s)) s->ground = (int)get_greatest(stage, t, SUM_GROUND_STATE);
    s->watch = INFINITY;
    while (!stage->counts_levels && s->phase == PHASE_START && !sector_is_open(stage, t)) close_sector(stage, t);
    if (s->phase != PHASE_START) return;
    if (s->found == stage->capacity) {
        report(stage, t, VERDICT_CLUSTER);
        return;
    }
    if (s->found) tune_shift(stage, t, found_modes(stage, t)[s->found > s->sector_from ? s->found - 1 : 0].level);
    s->steps = ritz->stalled = 0;
    ritz->relaxation.progress = UNRELAXED;
    s->least_estimate = INFINITY;
    s->phase = PHASE_ITERATE;
}

INLINE void seed_nodes(const Stage *stage, Tile *t) {
    const Elimination e = elimination_of(stage, t);
    EACH_ITEM(block, (Index)noise_blocks(&e)) put_noise(&e, (int)block, 2 * t->sample->found + 1);
}

// The quotient of the coarse start: an upper bound for the next level, or infinity if there is none.
INLINE double start_bound(const Stage *stage, const Tile *t) {
    const Sample *s = t->sample;
    const bool nodes_have_a_level = s->found - s->sector_from < coarse_levels(stage, s->nodes, s->sign);
    if (stage->preconditioner == PRECONDITION_NONE || !nodes_have_a_level || s->ritz.collapsed) return INFINITY;
    const double quotient = get_sum(stage, t, SUM_DIRICHLET) / get_sum(stage, t, SUM_MASS);
    return quotient >= 0 ? quotient : INFINITY;
}

INLINE bool has_true_basins(const Stage *stage, const Sample *s) {
    return has_basins(stage) && !tries_basins(stage) && s->merged_depth == 0;
}

// The start is slower than any mode within a node. A merged basin may owe a barrier to the number of its states.
INLINE bool start_has_barrier(const Stage *stage, const Sample *s) {
    return s->ritz.start < inner_rate(stage, s) / (s->merged_depth > 0 ? (double)stage->space.states : 1);
}

// The share of a mode that a start is taken to have, in the search for one more level. That is also about the chance
// that it has less. Where levels lie apart, a miss does harm only after two more rare events.
INLINE double assumed_share(const Stage *stage, const Sample *s) {
    return levels_may_crowd(stage, s, s->watch) ? SHARE_IN_A_CROWD : USUAL_SHARE;
}

// The nodes' level lies so far above the wanted ones that this sector can hold none of them. Each of the start's
// inverse iterations would have raised the share of such a mode by `ratio`.
INLINE bool sector_is_too_high(const Stage *stage, const Sample *s) {
    const double excess = is_fine(stage) ? stage->condition : COARSE_EXCESS * stage->space.spins;
    const double reach = excess * s->watch, ratio = s->ritz.start / reach;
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
    const bool has_bound = ritz->start < INFINITY, has_barrier = start_has_barrier(stage, s);
    if (fine && s->found == 0 && !has_bound) { // the solve left the range of doubles
        report(stage, t, VERDICT_RANGE);
        return;
    }
    if (sector_is_too_high(stage, s)) {
        close_sector(stage, t);
        return;
    }
    ritz->plain = !fine && !has_true_basins(stage, s);
    ritz->tight = stage->counts_levels ? stage->kind > STAGE_NARROW
                                       : !has_barrier && (stage->basis == WIDE_BASIS || has_true_basins(stage, s));
    if (has_barrier || (fine && has_bound)) {
        ritz->keep = 1 / sqrt(get_sum(stage, t, SUM_MASS));
        s->noise = fine || ritz->start < NO_ENTROPY ? 0 : sqrt(ritz->start / (double)stage->space.true_states);
    } else {
        ritz->keep = 0;
        s->noise = 1 / sqrt((double)stage->space.true_states);
    }
}

// The iterate is seen to lie above every level that matters: a lower mode would leave a larger residual.
// Within a cluster the residual stalls, but each such step raises a lower mode, as a Chebyshev polynomial does.
INLINE bool is_far(const Stage *stage, const Sample *s) {
    const double distance = 1 - CLOSE * s->watch / s->level;
    if (!(distance > 0)) return false;
    const double gain = exp(s->ritz.stalled * sqrt(distance / WIDEST_SPECTRUM));
    const double trace = smaller(assumed_share(stage, s) * gain, USUAL_SHARE) * distance;
    return s->estimate < (s->ritz.plain ? 1e-3 : 1) * trace * trace;
}
