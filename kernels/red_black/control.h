// The scalar side of one run of the red-black CG: its line search, and when it stops.
#pragma once
#include "pairs/search.h"
#include "red_black/quotient.h"

// The margins come from sweeps of SK samples against the oracle.
#define SLOW_MARGIN 1.25    // black states are solved for if they are left this much faster than E
#define REGULAR_MARGIN 1.1  // and E may not rise to within this factor of their rate
#define RENEWAL 1e-9        // the estimate at which a vector's residual is formed afresh
#define SMOOTH_STEP 1e-9    // of a vector's largest entry: the largest step on any state, at its end
#define STEP_ROUNDING 1e-15 // what a step leaves in f that r does not show

INLINE void choose_start(const Stage *stage, Tile *t) {
    const Real level = begin_from_coarse_mode(stage, t);
    if (team_rank(t) > 0) return;
    Sample *s = t->sample;
    RedBlackState *own = &s->red_black;
    own->largest_step = own->residual_sum = 0;
    own->renewed_estimate = 1;
    own->slow_rate = own->next_slow_rate = SLOW_MARGIN * (s->pairs.aim == AIM_GAP_TEST ? s->pairs.pole : level);
    s->pairs.beta = 1; // the noise waits in p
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
    PairState *cg = &s->pairs;
    Real alpha = 1, change = K.pp / M.pp;
    if (s->steps) {
        const Real drop = lowest_drop(K, M, &alpha);
        change = K.ff / M.ff + drop;
        cg->amplification = real_max(cg->amplification, -drop / (s->level * s->least_estimate));
    }
    cg->alpha = alpha;
    s->red_black.next_slow_rate = SLOW_MARGIN * (s->level + change);
    cg->change = real_min(change, s->red_black.slow_rate / REGULAR_MARGIN - s->level);
    cg->restart = alpha * alpha * M.pp > LONG_STEP * M.ff;
}

INLINE void line_search(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    PairState *cg = &s->pairs;
    Real energy = get_step_sum(stage, t, SUM_ENERGY);
    for (int pass = 0; pass < stage->far_passes; pass++) energy += get_step_sum(stage, t, SUM_FAR_ENERGY + pass);
    Form M = {s->mass, both_colours(stage, t, SUM_FP), both_colours(stage, t, SUM_PP)};
    Form K = {cg->residual_ff, both_colours(stage, t, SUM_RP), energy - s->level * M.pp};

    // Reading f's mean off the residual lets the step cancel that sum's rounding.
    Real f_mean = 0, p_mean = 0;
    if (s->sign > 0) {
        f_mean = s->steps ? -s->red_black.residual_sum / (s->level * s->total_weight) : 0;
        p_mean = both_colours(stage, t, SUM_WP) / s->total_weight;
        project_out_constant(s, f_mean, p_mean, &K, &M);
    }
    deflate_forms(stage, t, &K, &M);

    if (stage->vectors && s->red_black.pauses)
        cg->alpha = cg->change = f_mean = 0;
    else
        cg->aim == AIM_GAP_TEST ? descend_to_zero(s, K) : descend_quotient(s, K, M);
    s->red_black.offset = f_mean + cg->alpha * p_mean;
    plan_projection(stage, t, cg->alpha);
    s->level += cg->change;
}

// CG weighs each state by w, but its steps treat all alike. They go on until none moves.
INLINE Phase phase_of_vector(const Stage *stage, const Tile *t) {
    Sample *s = t->sample;
    RedBlackState *own = &s->red_black;
    if (own->pauses) {
        own->pauses = false;
        own->renewed_estimate = real_min(s->estimate, RENEWAL);
        s->least_estimate = s->estimate;
        return PHASE_ITERATE;
    }
    const bool has_fallen = s->estimate < RENEWAL * own->renewed_estimate;
    if (own->renewed_estimate == 1) return has_fallen ? PHASE_RENEW : PHASE_ITERATE;
    if (has_fallen && !is_accurate(stage, s)) return PHASE_RENEW;
    const double step = larger(1, fabs(s->pairs.alpha)) * get_greatest(stage, t, SUM_LARGEST_STEP);
    const double peak = get_greatest(stage, t, SUM_LARGEST_VALUE), smooth = SMOOTH_STEP * peak;
    found_modes(stage, t)[s->found].peak = peak;
    own->largest_step = larger(own->largest_step, step);
    const double unseen = STEP_ROUNDING * own->largest_step;
    if (unseen > smooth) return step < unseen ? PHASE_RENEW : PHASE_ITERATE;
    return is_accurate(stage, s) && step <= smooth ? PHASE_CONCLUDE : PHASE_ITERATE;
}

INLINE Phase next_phase(const Stage *stage, const Tile *t) {
    if (t->sample->pairs.aim == AIM_GAP_TEST) return phase_of_gap_test(stage, t->sample);
    if (stage->vectors) return phase_of_vector(stage, t);
    return is_accurate(stage, t->sample) ? PHASE_CONCLUDE : PHASE_ITERATE;
}

INLINE void judge_step(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    take_residual(stage, t, both_colours(stage, t, SUM_RZ), both_colours(stage, t, SUM_OLD_RZ),
                  both_colours(stage, t, SUM_FR), both_colours(stage, t, SUM_FF));
    s->red_black.slow_rate = s->red_black.next_slow_rate;
    const Phase next = next_phase(stage, t);
    if (!(s->estimate >= 0) || s->steps > most_steps(stage, s, MOST_STEPS))
        finish(t, VERDICT_PRECISION);
    else
        s->phase = t->outcome->iterations >= stage->max_iterations ? PHASE_CONCLUDE : next;
}

// After a new residual.
INLINE void resume_steps(const Stage *stage, Tile *t) {
    (void)stage;
    t->sample->red_black.pauses = t->sample->pairs.restart = true;
    t->sample->red_black.largest_step = 0;
    t->sample->phase = PHASE_ITERATE;
}

INLINE void judge_level(const Stage *stage, Tile *t) {
    double mass = 0;
    const double level = t->sample->pairs.aim == AIM_GAP_TEST ? 0 : exact_level(stage, t, &mass);
    end_run(stage, t, level, mass);
}
