// When a run of CG on pairs may stop, and what error its level then has.
#pragma once
#include "cg/conjugate.h"
#include "cg/crowding.h"
#include "coarse/merging.h"
#include "pairs/preconditioner.h"

// The margins come from sweeps of SK samples against the oracle.
#define LONG_STEP ((Real)0.1)       // of f's mass: after such a step, p is nearly f
#define NEARLY_SETTLED ((Real)1e-2) // an estimate
#define ISOLATION 3                 // the next coarse level must be this far above E for a loose stop
#define LOOSE_SAFETY 20             // bounds the error, times the relative gap, over the estimate
#define ISOLATED_GAP ((Real)0.2)    // that an isolated level is taken to have
#define LOOSEST_STOP ((Real)1e-6)   // whatever the tolerance: the checks at the end need this much
#define MOST_AMPLIFICATION 1000     // more means a gap too small for floats
enum { MOST_STEPS = IS_LEAN ? 120 : 240, MOST_GAP_TEST_STEPS = 60 };

INLINE int most_steps(const Stage *stage, const Sample *s, int unmerged) {
    return has_merged(stage, s) ? 4 * unmerged : unmerged;
}

INLINE bool in_second_sector(const Stage *stage, const Sample *s) { return stage->space.folded && s->sign > 0; }

INLINE int start_mode(const Stage *stage, const Sample *s) {
    if (s->pairs.aim == AIM_CONFIRMATION) return COARSE_FRESH;
    if (sector_has_modes(s)) return IS_LEAN ? COARSE_SECOND : COARSE_FRESH; // the lean scheme finds one at most
    return in_second_sector(stage, s) ? COARSE_EVEN : COARSE_FIRST;
}

// Each run has noise of its own.
INLINE int draw_of_start(const Sample *s) {
    return s->sign - (s->pairs.aim == AIM_CONFIRMATION) + 4 * (s->found - s->sector_from);
}

// Once f has nearly settled, its overlap with p moves alpha by a few per cent at most, and is not worth reading f for.
INLINE bool needs_overlap(const Sample *s) {
    return s->pairs.aim != AIM_GAP_TEST && s->steps > 0 && s->estimate > NEARLY_SETTLED;
}

// A mode within a basin could then lie near.
INLINE bool barrier_is_low(const Stage *stage, const Sample *s, Real level) {
    return 2 * level > (Real)inner_rate(stage, s);
}

// Neither a coarse level nor a mode within a basin is near, and the steps so far have shown no small gap.
INLINE bool seems_isolated(const Stage *stage, const Sample *s) {
    if (!may_stop_loosely(stage) || start_mode(stage, s) != COARSE_FIRST || has_merged(stage, s)) return false;
    const PairState *cg = &s->pairs;
    return cg->coarse_level[COARSE_SECOND] > ISOLATION * cg->coarse_level[COARSE_FIRST] &&
           !barrier_is_low(stage, s, s->level) && cg->amplification * ISOLATED_GAP < 2;
}

// The relative gap above the level that the stop counts on, or 0. Unless the basins are calibrated, a gap test must
// bear it out. Several levels of which some turn out to be closer are left to the Ritz scheme.
INLINE Real assumed_gap(const Stage *stage, const Sample *s) {
    if (stage->levels == 1) return seems_isolated(stage, s) ? ISOLATED_GAP : 0;
    return stage->energy.levels_apart && !has_merged(stage, s) ? (Real)(1 - 1 / CLOSE) : 0;
}

// The error is about the estimate over the relative gap, and at most the estimate's root whatever the gap.
INLINE Real error_with_gap(Real estimate, Real gap) { return gap > 0 ? LOOSE_SAFETY * estimate / gap : sqrt(estimate); }

// Each level inherits the errors of those that it is orthogonal to.
INLINE Real error_of_levels(const Stage *stage, Real of_one) {
    return (Real)ENERGY_FLOOR + (Real)stage->levels * of_one;
}

INLINE Real wanted_error(const Stage *stage) { return real_min((Real)stage->tolerance, LOOSEST_STOP); }

// Of the level at hand.
INLINE Real own_error(const Sample *s, Real gap) { return error_with_gap(s->estimate, gap) + s->pairs.unseen_error; }

INLINE bool is_accurate(const Stage *stage, const Sample *s) {
    return error_of_levels(stage, own_error(s, assumed_gap(stage, s))) < wanted_error(stage);
}

// A gap test is linear CG for (L - pole w) f = 0. That takes f to zero if the sector has no level below the pole, and
// cannot shrink f's part along a mode that has. Such a mode soon shows as a form that is not positive.
INLINE void descend_to_zero(Sample *s, Form K) {
    PairState *cg = &s->pairs;
    cg->alpha = s->steps ? -K.fp / K.pp : 1;
    cg->change = 0;
    cg->restart = s->steps == 0;
    if (!(K.pp > 0)) s->phase = PHASE_CONCLUDE;
}

INLINE Phase phase_of_gap_test(const Stage *stage, const Sample *s) {
    const PairState *cg = &s->pairs;
    const bool is_open =
        s->mass >= cg->goal && cg->residual_ff > 0 && s->steps < most_steps(stage, s, MOST_GAP_TEST_STEPS);
    return is_open ? PHASE_ITERATE : PHASE_CONCLUDE;
}

// Takes the sums of a new residual: r.z and (old r).z without their coarse parts, f.r and f.wf.
INLINE void take_residual(const Stage *stage, Tile *t, Real rz, Real old_rz, Real residual_ff, Real mass) {
    Sample *s = t->sample;
    PairState *cg = &s->pairs;
    rz += s->coarse_rz;
    cg->beta = cg->restart ? 0 : polak_ribiere(rz, old_rz + cg->coarse_old_rz, cg->last_rz);
    cg->last_rz = rz;
    cg->residual_ff = residual_ff;
    s->mass = mass;
    s->estimate = rz / (s->level * mass);
    if (has_merged(stage, s)) s->estimate *= (Real)merged_slowness(s);
    s->least_estimate = real_min(s->least_estimate, s->estimate);
    s->steps++;
    t->outcome->iterations++;
}
