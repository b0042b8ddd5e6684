// The scalar side of one run of the red-black CG: its line search, and when it stops.
#pragma once
#include "cg/conjugate.h"
#include "cg/crowding.h"
#include "coarse/merging.h"
#include "red_black/preconditioner.h"

// The margins come from sweeps of SK samples against the oracle.
#define SLOW_MARGIN ((Real)1.25)   // black states are solved for if they are left this much faster than E
#define REGULAR_MARGIN ((Real)1.1) // and E may not rise to within this factor of their rate
#define LONG_STEP ((Real)0.1)      // of f's mass: after such a step, p is nearly f
#define ISOLATION 3                // the next coarse level must be this far above E for a loose stop
#define LOOSE_SAFETY 20            // bounds the error, times the relative gap, over the estimate
#define ISOLATED_GAP ((Real)0.2)   // that an isolated level is taken to have
#define LOOSEST_STOP ((Real)1e-6)  // whatever the tolerance: the checks at the end need this much
#define MOST_AMPLIFICATION 1000    // more means a gap too small for floats
#define RENEWAL ((Real)1e-9)       // the fall of the estimate after which floats are about to lose r
#define SMOOTH_STEP 1e-9           // of a vector's largest entry: the largest step on any state, at its end
#define STEP_ROUNDING (WIDENED > 1 ? 1e-6 : 1e-15) // what a step leaves in f that r does not show
enum { MOST_STEPS = WIDENED > 1 ? 120 : 240, MOST_LOOKING_STEPS = 60 };

INLINE int most_steps(const Stage *stage, const Sample *s, int unmerged) {
    return has_merged(stage, s) ? 4 * unmerged : unmerged;
}

INLINE bool in_second_sector(const Stage *stage, const Sample *s) { return stage->space.folded && s->sign > 0; }

INLINE int start_mode(const Stage *stage, const Sample *s) {
    if (s->red_black.aim == AIM_CONFIRMATION || sector_has_modes(s)) return COARSE_FRESH;
    return in_second_sector(stage, s) ? COARSE_EVEN : COARSE_FIRST;
}

INLINE Real both_colours(const Stage *stage, const Tile *t, int slot) {
    return get_step_sum(stage, t, slot) + get_step_sum(stage, t, SUMS_OF_A_COLOUR + slot);
}

// Makes K and M the forms of f and p less their means.
INLINE void project_out_constant(const Sample *s, Real f_mean, Real p_mean, Form *K, Form *M) {
    const Real Z = s->total_weight;
    const Form constant = {Z * f_mean * f_mean, Z * f_mean * p_mean, Z * p_mean * p_mean};
    M->ff -= constant.ff, M->fp -= constant.fp, M->pp -= constant.pp;
    K->ff += s->level * constant.ff, K->fp += s->level * constant.fp, K->pp += s->level * constant.pp;
}

// Sets alpha, and the change of the level. The first step is the start itself.
INLINE void descend_quotient(Sample *s, Form K, Form M) {
    RedBlackState *cg = &s->red_black;
    Real alpha = 1, change = K.pp / M.pp;
    if (s->steps) {
        const Real drop = lowest_drop(K, M, &alpha);
        change = K.ff / M.ff + drop;
        cg->amplification = real_max(cg->amplification, -drop / (s->level * s->least_estimate));
    }
    cg->alpha = alpha;
    cg->next_slow_rate = SLOW_MARGIN * (s->level + change);
    cg->change = real_min(change, cg->slow_rate / REGULAR_MARGIN - s->level);
    cg->restart = alpha * alpha * M.pp > LONG_STEP * M.ff;
}

// A look is linear CG for (L - pole w) f = 0. That takes f to zero if the sector has no level below the pole, and
// cannot shrink f's part along a mode that has. Such a mode soon shows as a form that is not positive.
INLINE void descend_to_zero(Sample *s, Form K) {
    RedBlackState *cg = &s->red_black;
    cg->alpha = s->steps ? -K.fp / K.pp : 1;
    cg->change = 0;
    cg->restart = s->steps == 0;
    if (!(K.pp > 0)) s->phase = PHASE_CONCLUDE;
}

INLINE void line_search(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RedBlackState *cg = &s->red_black;
    Real energy = get_step_sum(stage, t, SUM_ENERGY);
    for (int pass = 0; pass < stage->far_passes; pass++) energy += get_step_sum(stage, t, SUM_FAR_ENERGY + pass);
    Form M = {s->mass, both_colours(stage, t, SUM_FP), both_colours(stage, t, SUM_PP)};
    Form K = {cg->residual_ff, both_colours(stage, t, SUM_RP), energy - s->level * M.pp};

    // Reading f's mean off the residual lets the step cancel that sum's rounding.
    Real f_mean = 0, p_mean = 0;
    if (s->sign > 0) {
        f_mean = s->steps ? -cg->residual_sum / (s->level * s->total_weight) : 0;
        p_mean = both_colours(stage, t, SUM_WP) / s->total_weight;
        project_out_constant(s, f_mean, p_mean, &K, &M);
    }
    deflate_forms(stage, t, &K, &M);

    if (stage->renews && cg->pauses)
        cg->alpha = cg->change = f_mean = 0;
    else
        cg->aim == AIM_LOOK ? descend_to_zero(s, K) : descend_quotient(s, K, M);
    cg->offset = f_mean + cg->alpha * p_mean;
    plan_projection(stage, t, cg->alpha);
    s->level += cg->change;
}

// A mode within a basin could then lie near.
INLINE bool barrier_is_low(const Stage *stage, const Sample *s, Real level) {
    return 2 * level > (Real)inner_rate(stage, s);
}

// Neither a coarse level nor a mode within a basin is near, and the steps so far have shown no small gap.
INLINE bool seems_isolated(const Stage *stage, const Sample *s) {
    if (!may_stop_loosely(stage) || start_mode(stage, s) != COARSE_FIRST || has_merged(stage, s)) return false;
    const RedBlackState *cg = &s->red_black;
    return cg->coarse_level[COARSE_SECOND] > ISOLATION * cg->coarse_level[COARSE_FIRST] &&
           !barrier_is_low(stage, s, s->level) && cg->amplification * ISOLATED_GAP < 2;
}

// The relative gap above the level that the stop counts on, or 0. Unless the basins are calibrated, a look must bear it
// out. A sample with close levels comes to the doubles, which count on none.
INLINE Real assumed_gap(const Stage *stage, const Sample *s) {
    if (stage->levels == 1) return seems_isolated(stage, s) ? ISOLATED_GAP : 0;
    return stage->rung == RUNG_FLOATS ? (Real)(1 - 1 / CLOSE) : 0;
}

// The error is about the estimate over the relative gap, and at most the estimate's root whatever the gap.
INLINE Real error_with_gap(Real estimate, Real gap) { return gap > 0 ? LOOSE_SAFETY * estimate / gap : sqrt(estimate); }

// Each level inherits the errors of those that it is orthogonal to.
INLINE Real red_black_error(const Stage *stage, Real own_error) {
    const bool is_rounded = stage->rung == RUNG_FLOATS && !stage->renews;
    return (Real)(is_rounded ? FLOAT_FLOOR : ENERGY_FLOOR) + (Real)stage->levels * own_error;
}

INLINE Phase phase_of_look(const Stage *stage, const Sample *s) {
    const RedBlackState *cg = &s->red_black;
    const bool is_open =
        s->mass >= cg->goal && cg->residual_ff > 0 && s->steps < most_steps(stage, s, MOST_LOOKING_STEPS);
    return is_open ? PHASE_ITERATE : PHASE_CONCLUDE;
}

// CG weighs each state by w, but its steps treat all alike. They go on until none moves.
INLINE Phase phase_of_vector(const Stage *stage, const Tile *t, bool is_accurate) {
    RedBlackState *cg = &t->sample->red_black;
    if (cg->renewed_estimate == 1) return PHASE_ITERATE;
    const double step = larger(1, fabs(cg->alpha)) * get_greatest(stage, t, SUM_LARGEST_STEP);
    const double peak = get_greatest(stage, t, SUM_LARGEST_VALUE), smooth = SMOOTH_STEP * peak;
    found_modes(stage, t)[t->sample->found].peak = peak;
    cg->largest_step = real_max(cg->largest_step, (Real)step);
    const double unseen = STEP_ROUNDING * cg->largest_step;
    if (unseen > smooth) return step < unseen ? PHASE_RENEW : PHASE_ITERATE;
    if (is_accurate && step <= smooth) return PHASE_CONCLUDE;
    const bool is_spent = stage->rung == RUNG_FLOATS && t->sample->estimate < RENEWAL * RENEWAL * cg->renewed_estimate;
    return is_spent ? PHASE_RENEW : PHASE_ITERATE;
}

INLINE Phase phase_of_level(const Stage *stage, const Tile *t) {
    Sample *s = t->sample;
    if (stage->renews && s->red_black.pauses) {
        s->red_black.pauses = false;
        s->red_black.renewed_estimate = real_min(s->estimate, RENEWAL);
        s->least_estimate = s->estimate;
        return PHASE_ITERATE;
    }
    const Real error = red_black_error(stage, error_with_gap(s->estimate, assumed_gap(stage, s)));
    const bool is_accurate = error < real_min((Real)stage->tolerance, LOOSEST_STOP);
    const Real renewed = s->red_black.renewed_estimate;
    if (stage->renews && s->estimate < RENEWAL * renewed && (renewed == 1 || !is_accurate)) return PHASE_RENEW;
    if (stage->vectors) return phase_of_vector(stage, t, is_accurate);
    return is_accurate ? PHASE_CONCLUDE : PHASE_ITERATE;
}

INLINE void judge_step(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RedBlackState *cg = &s->red_black;
    const Real rz = both_colours(stage, t, SUM_RZ) + s->coarse_rz;
    const Real old_rz = both_colours(stage, t, SUM_OLD_RZ) + cg->coarse_old_rz;
    const Real residual_ff = both_colours(stage, t, SUM_FR), mass = both_colours(stage, t, SUM_FF);
    cg->beta = cg->restart ? 0 : polak_ribiere(rz, old_rz, cg->last_rz);
    cg->last_rz = rz;
    cg->residual_ff = residual_ff;
    cg->slow_rate = cg->next_slow_rate;
    s->mass = mass;
    s->estimate = rz / (s->level * mass);
    if (has_merged(stage, s)) s->estimate *= (Real)merged_slowness(s);
    s->least_estimate = real_min(s->least_estimate, s->estimate);
    s->steps++;
    t->outcome->iterations++;

    const bool gap_is_too_small = stage->rung == RUNG_FLOATS && cg->amplification > MOST_AMPLIFICATION;
    const Phase next = cg->aim == AIM_LOOK ? phase_of_look(stage, s) : phase_of_level(stage, t);
    if (!(s->estimate >= 0) || s->steps > most_steps(stage, s, MOST_STEPS) || gap_is_too_small)
        finish(t, VERDICT_PRECISION);
    else
        s->phase = t->outcome->iterations >= stage->max_iterations ? PHASE_CONCLUDE : next;
}

// After a new residual.
INLINE void resume_steps(const Stage *stage, Tile *t) {
    (void)stage;
    RedBlackState *cg = &t->sample->red_black;
    cg->pauses = cg->restart = true;
    cg->largest_step = 0;
    t->sample->phase = PHASE_ITERATE;
}
