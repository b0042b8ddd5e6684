// The scalar side of the red-black scheme. It gives up on whatever it is not sure of, for the Ritz scheme to solve.
#pragma once
#include "cg/conjugate.h"
#include "cg/crowding.h"
#include "red_black/preconditioner.h"

// The margins come from sweeps of SK samples against the oracle.
// Below this level the rounding of a float step spoils the recurrence, or the line search underflows in doubles.
#define LEAST_STEPPED_LEVEL ((Real)(WIDENED > 1 ? 1e-8 : 1e-120))
#define LEAST_NOISE ((Real)0.01)      // the noise's share of the start's energy, where the barrier is high
#define SLOW_MARGIN ((Real)1.25)      // black states are solved for if they are left this much faster than E
#define REGULAR_MARGIN ((Real)1.1)    // and E may not rise to within this factor of their rate
#define LONG_STEP ((Real)0.1)         // of f's mass: after such a step, p is nearly f
#define SHORT_STEP ((Real)0.2)        // an alpha after which p's black part is mostly a correction
#define ISOLATION 3                   // the next coarse level must be this far above E for a loose stop
#define LOOSE_SAFETY 100              // bounds the error over the estimate, for an isolated level
#define LOOSEST_STOP ((Real)1e-6)     // whatever the tolerance: the checks at the end need this much
#define MOST_AMPLIFICATION 1000       // more means a gap too small for floats
#define EVEN_MARGIN 2                 // an even coarse level within this factor of the odd one could compete
#define CLEARLY_ABOVE ((Real)1.01)    // the odd level, for the even sector to be left
#define SURE_OF_DISTANCE ((Real)1e-5) // the estimate then, over the square of the relative distance
#define COARSE_SLACK 1.001            // for the coarse level's own rounding
#define CLOSER_THAN_ASKED 1e5         // two starts must agree this much better than the tolerance
enum { RED_BLACK_MOST_STEPS = 120 };

INLINE bool in_second_sector(const Stage *stage, const Sample *s) { return stage->space.folded && s->sign > 0; }

INLINE int start_mode(const Stage *stage, const Sample *s) {
    return s->red_black.confirming ? COARSE_ROUGH : in_second_sector(stage, s) ? COARSE_EVEN : COARSE_FIRST;
}

INLINE void reset_cg(const Stage *stage, Tile *t, Real coarse_level) {
    Sample *s = t->sample;
    RedBlackState *cg = &s->red_black;
    const Real level = real_min(coarse_level, (Real)stage->space.spins);
    s->noise =
        level < NO_ENTROPY ? 0 : sqrt(level * real_min(1, LEAST_NOISE + level) / (Real)cube_pairs(&stage->space));
    s->level = s->mass = cg->residual_ff = cg->residual_sum = cg->amplification = 0;
    s->steps = 0;
    s->least_estimate = INFINITY;
    cg->beta = 1; // the noise waits in p
    cg->slow_rate = SLOW_MARGIN * level;
    s->phase = PHASE_ITERATE;
    if (!(coarse_level > LEAST_STEPPED_LEVEL)) finish(t, VERDICT_PRECISION);
}

// Puts a coarse mode where `direction` looks for z.
INLINE void choose_start(const Stage *stage, Tile *t) {
    const int which = start_mode(stage, t->sample);
    if (which == COARSE_ROUGH) find_coarse_mode(stage, t, COARSE_ROUGH, 1);
    EACH_SHARE(i, t->sample->nodes) {
        ARRAY(Step, small.table)[i] = (Step)coarse_mode(stage, t, which)[i];
        ARRAY(Real, small.old_sums)[i] = 0;
    }
    team_sync(t); // all have seen the phase that is about to change
    if (team_rank(t) == 0) reset_cg(stage, t, t->sample->red_black.coarse_level[which]);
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

    Real alpha = 1, change = K.pp / M.pp; // the first step is the start itself
    if (s->steps) {
        const Real drop = lowest_drop(K, M, &alpha);
        change = K.ff / M.ff + drop;
        cg->amplification = real_max(cg->amplification, -drop / (s->level * s->least_estimate));
    }
    cg->alpha = alpha;
    cg->next_slow_rate = SLOW_MARGIN * (s->level + change);
    cg->change = real_min(change, cg->slow_rate / REGULAR_MARGIN - s->level);
    cg->offset = f_mean + alpha * p_mean;
    cg->restart = alpha * alpha * M.pp > LONG_STEP * M.ff || fabs(alpha) < SHORT_STEP;
    s->level += cg->change;
}

// A mode within a basin could then lie near.
INLINE bool barrier_is_low(const Stage *stage, const Sample *s) { return 2 * s->level > stage->inner_rate; }

// Neither a coarse level nor a mode within a basin is near, and the steps so far have shown no small gap.
INLINE bool is_isolated(const Stage *stage, const Sample *s) {
    const RedBlackState *cg = &s->red_black;
    const bool next_is_far = cg->coarse_level[COARSE_SECOND] > ISOLATION * cg->coarse_level[COARSE_FIRST];
    return stage->energy.calibrated && start_mode(stage, s) == COARSE_FIRST && next_is_far &&
           !barrier_is_low(stage, s) && 10 * cg->amplification < LOOSE_SAFETY;
}

// The error is about the estimate over the relative gap, and at most the estimate's root whatever the gap.
INLINE Real red_black_error(const Stage *stage, const Sample *s) {
    return (Real)RED_BLACK_FLOOR + (is_isolated(stage, s) ? LOOSE_SAFETY * s->estimate : sqrt(s->estimate));
}

// The even sector need only be followed until it is seen to lie above the odd level.
INLINE bool even_is_higher(const Stage *stage, const Sample *s) {
    if (!in_second_sector(stage, s)) return false;
    const Real distance = 1 - CLEARLY_ABOVE * s->red_black.odd_level / s->level;
    return distance > 0 && s->estimate < SURE_OF_DISTANCE * distance * distance;
}

INLINE void judge_step(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RedBlackState *cg = &s->red_black;
    const Real rz = both_colours(stage, t, SUM_RZ) + COARSE_WEIGHT * s->coarse_rz;
    const Real old_rz = both_colours(stage, t, SUM_OLD_RZ) + cg->coarse_old_rz;
    const Real residual_ff = both_colours(stage, t, SUM_FR), mass = both_colours(stage, t, SUM_FF);
    cg->beta = cg->restart ? 0 : polak_ribiere(rz, old_rz, cg->last_rz);
    cg->last_rz = rz;
    cg->residual_ff = residual_ff;
    cg->slow_rate = cg->next_slow_rate;
    s->mass = mass;
    s->estimate = rz / (s->level * mass);
    s->least_estimate = real_min(s->least_estimate, s->estimate);
    s->steps++;
    t->outcome->iterations++;

    const bool is_lost =
        !(s->estimate >= 0) || s->steps > RED_BLACK_MOST_STEPS || cg->amplification > MOST_AMPLIFICATION;
    const bool is_accurate = red_black_error(stage, s) < real_min((Real)stage->tolerance, LOOSEST_STOP);
    if (is_lost)
        finish(t, VERDICT_PRECISION);
    else if (is_accurate || even_is_higher(stage, s) || t->outcome->iterations >= stage->max_iterations)
        s->phase = PHASE_CONCLUDE;
}

INLINE bool even_could_compete(const Stage *stage, const Sample *s) {
    const Real *coarse = s->red_black.coarse_level;
    const bool even_is_far = coarse[COARSE_EVEN] >= EVEN_MARGIN * coarse[COARSE_FIRST];
    return !stage->energy.calibrated || barrier_is_low(stage, s) || !even_is_far;
}

// Floats cannot part levels within 1e-7 of each other, and one start may all but lack the lowest mode of a crowd.
// Two starts then end on different levels.
INLINE bool needs_second_start(const Stage *stage, const Sample *s) {
    return !s->red_black.confirming && levels_may_crowd(stage, s, s->level);
}

INLINE bool is_consistent(const Stage *stage, const Sample *s, double level, bool converged) {
    const RedBlackState *cg = &s->red_black;
    const bool recurrences_held = fabs(level / s->level - 1) < (converged ? 1e-5 : 1e-3);
    const bool is_below_coarse = level < cg->coarse_level[start_mode(stage, s)] * COARSE_SLACK;
    const bool starts_agree = !cg->confirming || CLOSER_THAN_ASKED * fabs(level / cg->first_try - 1) < stage->tolerance;
    return recurrences_held && is_below_coarse && starts_agree;
}

// Takes the exact quotient as a level, and decides whether a second start or the even sector is to follow.
INLINE void judge_level(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RedBlackState *cg = &s->red_black;
    Outcome *outcome = t->outcome;
    double mass = get_sum(stage, t, SUM_FF);
    if (s->sign > 0) {
        const double moment = get_sum(stage, t, SUM_WF);
        mass -= moment * (moment / s->total_weight);
    }
    const double level = get_sum(stage, t, SUM_ENERGY) / mass;
    const bool is_higher = even_is_higher(stage, s), starts_again = !is_higher && needs_second_start(stage, s);
    const bool goes_on = starts_again || (s->sign < 0 && even_could_compete(stage, s));
    t->levels[0] = smaller(t->levels[0], level);
    outcome->error = larger(outcome->error, is_higher ? 0 : red_black_error(stage, s));

    if (outcome->error > stage->tolerance || (goes_on && outcome->iterations >= stage->max_iterations)) {
        finish(t, VERDICT_MAX_ITER);
    } else if (!is_consistent(stage, s, level, !is_higher)) {
        finish(t, VERDICT_PRECISION);
    } else if (!goes_on) {
        finish(t, VERDICT_OK);
    } else {
        cg->confirming = starts_again;
        cg->first_try = level;
        if (!starts_again) {
            cg->odd_level = (Real)level;
            s->sign = 1;
        }
        s->phase = PHASE_START;
    }
}
