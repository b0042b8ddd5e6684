// The scalar side of the red-black scheme: Polak-Ribiere CG on the Rayleigh quotient, with a 2 by 2 Ritz
// step as its line search. It gives up on whatever it is not sure of, for the Ritz scheme to solve.
#pragma once
#include "cg/conjugate.h"
#include "coarse/nodes.h"
#include "red_black/stencil.h"

#define COARSE_WEIGHT 0.7          // of the basins beside the diagonal; convergence is flat from 0.5 to 1
#define RED_BLACK_LEAST_LEVEL 1e-8 // below it, the rounding of a float step spoils the recurrence
#define ISOLATION 3.0              // the next coarse level must be this far above E for a loose stop
#define EVEN_MARGIN 2.0            // an even coarse level within this factor of the odd one could compete
#define LOOSE_SAFETY 100.0         // bounds the error over the estimate, for an isolated level
#define MOST_AMPLIFICATION 1e3     // more means a gap too small for floats
enum { RED_BLACK_MOST_STEPS = 120 };

INLINE double *coarse_mode(const Stage *stage, const Tile *t, int which) {
    return ARRAY(double, red_black.coarse_modes) + (size_t)which * stage->pattern.nodes;
}

INLINE int coarse_sign(const Tile *t, int which) { return which == COARSE_EVEN ? 1 : t->sample->sign; }

INLINE double coarse_mean(const Stage *stage, const Sample *s, double moment) {
    return moment / (s->total_weight * (1 + stage->space.folded));
}

// Takes x as the new coarse mode, deflated and normalised, and loads the next inverse iteration.
// Returns the squared norm that it had.
INLINE double adopt_coarse_mode(const Stage *stage, Tile *t, const Elimination *e, int which) {
    const int nodes = t->sample->nodes, sign = coarse_sign(t, which);
    const double *first = coarse_mode(stage, t, COARSE_FIRST), second = which == COARSE_SECOND;
    double *mode = coarse_mode(stage, t, which), moment = 0, overlap = 0, norm = 0;
    for (int i = 0; i < nodes; i++) {
        mode[i] = node_value(stage, e, sign, i);
        moment += e->mass[i] * mode[i];
        overlap += e->mass[i] * mode[i] * first[i];
    }
    const double mean = sign > 0 ? coarse_mean(stage, t->sample, moment) : 0;
    for (int i = 0; i < nodes; i++) {
        mode[i] -= mean + second * overlap * first[i];
        norm += e->mass[i] * mode[i] * mode[i];
    }
    const double scale = norm > 0 ? 1 / sqrt(norm) : 0;
    for (int i = 0; i < nodes; i++) {
        mode[i] *= scale;
        e->x[i] = e->mass[i] * mode[i];
    }
    return norm;
}

INLINE bool has_coarse_mode(const Stage *stage, const Tile *t, int which) {
    if (which == COARSE_ROUGH && !t->sample->red_black.confirming) return false;
    return coarse_levels(stage, t->sample->nodes, coarse_sign(t, which)) > (which == COARSE_SECOND);
}

INLINE void seed_coarse_mode(const Stage *stage, Tile *t, int which) {
    const Elimination e = elimination_of(stage, t);
    t->sample->red_black.coarse_level[which] = INFINITY;
    if (has_coarse_mode(stage, t, which))
        fill_with_noise(&e, t->sample->nodes, 2 + which);
    else
        for (int i = 0; i < t->sample->nodes; i++) e.x[i] = 0;
    adopt_coarse_mode(stage, t, &e, which);
}

INLINE void refine_coarse_mode(const Stage *stage, Tile *t, int which) {
    if (!has_coarse_mode(stage, t, which)) return;
    const Elimination e = elimination_of(stage, t);
    t->sample->red_black.coarse_level[which] =
        t->sample->coarse_rz * (1 + stage->space.folded) / adopt_coarse_mode(stage, t, &e, which);
}

INLINE bool in_second_sector(const Stage *stage, const Sample *s) { return stage->space.folded && s->sign > 0; }

INLINE int start_mode(const Stage *stage, const Sample *s) {
    return s->red_black.confirming ? COARSE_ROUGH : in_second_sector(stage, s) ? COARSE_EVEN : COARSE_FIRST;
}

INLINE void choose_start(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RedBlackState *q = &s->red_black;
    const int mode = start_mode(stage, s);
    const double level = smaller(q->coarse_level[mode], stage->space.spins);
    for (int i = 0; i < s->nodes; i++) {
        ARRAY(float, red_black.table)[i] = (float)coarse_mode(stage, t, mode)[i];
        ARRAY(double, red_black.old_sums)[i] = 0;
    }
    // The noise carries a small part of the energy, or all of it where there is no barrier.
    s->noise = sqrt(level * smaller(1, 0.01 + level) / (double)cube_pairs(&stage->space));
    s->level = s->mass = q->residual_ff = q->residual_sum = q->amplification = 0;
    s->steps = 0;
    s->least_estimate = INFINITY;
    q->beta = 1;
    q->slow_rate = 1.25 * level;
    s->phase = PHASE_ITERATE;
    if (!(level > RED_BLACK_LEAST_LEVEL)) finish(t, VERDICT_PRECISION);
}

INLINE double both_colours(const Stage *stage, const Tile *t, int slot) {
    return get_sum(stage, t, slot) + get_sum(stage, t, SUMS_OF_A_COLOUR + slot);
}

INLINE void line_search(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RedBlackState *q = &s->red_black;
    double energy = get_sum(stage, t, SUM_ENERGY);
    for (int pass = 0; pass < stage->far_passes; pass++) energy += get_sum(stage, t, SUM_FAR_ENERGY + pass);
    Form M = {s->mass, both_colours(stage, t, SUM_FP), both_colours(stage, t, SUM_PP)};
    Form K = {q->residual_ff, both_colours(stage, t, SUM_RP), energy - s->level * M.pp};

    // Project out the constant. Reading f's mean off the residual lets the step cancel that sum's rounding.
    double f_mean = 0, p_mean = 0;
    if (s->sign > 0) {
        const double Z = s->total_weight;
        f_mean = s->steps ? -q->residual_sum / (s->level * Z) : 0;
        p_mean = both_colours(stage, t, SUM_WP) / Z;
        const Form constant = {Z * f_mean * f_mean, Z * f_mean * p_mean, Z * p_mean * p_mean};
        M.ff -= constant.ff, M.fp -= constant.fp, M.pp -= constant.pp;
        K.ff += s->level * constant.ff, K.fp += s->level * constant.fp, K.pp += s->level * constant.pp;
    }

    double change = K.pp / M.pp;
    q->alpha = 1;
    if (s->steps) {
        const double drop = lowest_drop(K, M, &q->alpha);
        change = K.ff / M.ff + drop;
        q->amplification = larger(q->amplification, -drop / (s->level * s->least_estimate));
    }
    q->next_slow_rate = 1.25 * (s->level + change);
    q->change = smaller(change, q->slow_rate / 1.1 - s->level); // keeps the solved black states regular
    q->offset = f_mean + q->alpha * p_mean;
    // After a long step p is nearly f, and after a short one its black part is mostly a correction.
    q->restart = q->alpha * q->alpha * M.pp > 0.1 * M.ff || fabs(q->alpha) < 0.2;
    s->level += q->change;
}

// The error is about the estimate over the relative gap, and at most the estimate's root whatever the
// gap. The first bound serves where neither a coarse level nor a mode within a basin can be near.
INLINE double red_black_error(const Stage *stage, const Sample *s) {
    const RedBlackState *q = &s->red_black;
    const bool isolated = stage->energy.calibrated && start_mode(stage, s) == COARSE_FIRST &&
                          s->level < stage->inner_rate / 2 &&
                          q->coarse_level[COARSE_SECOND] > ISOLATION * q->coarse_level[COARSE_FIRST] &&
                          q->amplification < LOOSE_SAFETY / 10;
    return RED_BLACK_FLOOR + (isolated ? LOOSE_SAFETY * s->estimate : sqrt(s->estimate));
}

// The even sector need only be followed until it is seen to lie above the odd level.
INLINE bool even_is_higher(const Stage *stage, const Sample *s) {
    const double distance = 1 - 1.01 * s->red_black.odd_level / s->level;
    return in_second_sector(stage, s) && distance > 0 && s->estimate < 1e-5 * distance * distance;
}

INLINE void judge_step(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RedBlackState *q = &s->red_black;
    const Elimination e = elimination_of(stage, t);
    const double *sum = ARRAY(double, sums);
    double *old_sum = ARRAY(double, red_black.old_sums);
    const double rz = both_colours(stage, t, SUM_RZ) + COARSE_WEIGHT * s->coarse_rz;
    double old_rz = both_colours(stage, t, SUM_OLD_RZ);
    double moment = 0; // a constant in the step would mislead the solve for black states
    for (int i = 0; s->sign > 0 && i < s->nodes; i++) moment += e.mass[i] * e.x[i];
    const double mean = s->sign > 0 ? coarse_mean(stage, s, moment) : 0;
    q->residual_sum = 0;
    for (int i = 0; i < s->nodes; i++) {
        const double z = COARSE_WEIGHT * (node_value(stage, &e, s->sign, i) - mean);
        ARRAY(float, red_black.table)[i] = (float)z;
        old_rz += z * old_sum[i];
        q->residual_sum += old_sum[i] = sum[i];
    }
    q->residual_ff = both_colours(stage, t, SUM_FR);
    q->beta = q->restart ? 0 : polak_ribiere(rz, old_rz, q->last_rz);
    q->last_rz = rz;
    q->slow_rate = q->next_slow_rate;
    s->mass = both_colours(stage, t, SUM_FF);
    s->estimate = rz / (s->level * s->mass);
    s->least_estimate = smaller(s->least_estimate, s->estimate);
    s->steps++;

    const int iterations = ++t->outcome->iterations;
    if (!(s->estimate >= 0) || s->steps > RED_BLACK_MOST_STEPS || q->amplification > MOST_AMPLIFICATION)
        finish(t, VERDICT_PRECISION);
    else if (even_is_higher(stage, s) || red_black_error(stage, s) <= smaller(stage->tolerance, 1e-6) ||
             iterations >= stage->max_iterations)
        s->phase = PHASE_CONCLUDE;
}

INLINE bool even_could_compete(const Stage *stage, const Sample *s) {
    const double *coarse = s->red_black.coarse_level;
    return !stage->energy.calibrated || s->level > stage->inner_rate / 2 ||
           coarse[COARSE_EVEN] < EVEN_MARGIN * coarse[COARSE_FIRST];
}

// Floats cannot part levels within 1e-7 of each other. Symmetry brings levels that close, and so does the
// lack of a barrier when it is very hot or very cold. Two starts then end on different mixtures.
INLINE bool needs_second_start(const Stage *stage, const Sample *s) {
    const bool temperate = s->span > 0.5 * stage->space.spins && s->span < 8 * stage->space.spins;
    return !s->red_black.confirming && !(stage->energy.levels_apart && (temperate || s->level < stage->inner_rate));
}

// Whether the recurrences have held, the level is below the coarse one, and both starts agree.
INLINE bool is_consistent(const Stage *stage, const Sample *s, double level, bool converged) {
    const RedBlackState *q = &s->red_black;
    return fabs(level / s->level - 1) < (converged ? 1e-5 : 1e-3) &&
           level < q->coarse_level[start_mode(stage, s)] * 1.001 &&
           (!q->confirming || fabs(level / q->first_try - 1) < stage->tolerance / 1000);
}

INLINE void judge_level(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RedBlackState *q = &s->red_black;
    Outcome *outcome = t->outcome;
    const double moment = s->sign > 0 ? get_sum(stage, t, SUM_FR) : 0;
    const double level =
        get_sum(stage, t, SUM_ENERGY) / (get_sum(stage, t, SUM_FF) - moment * (moment / s->total_weight));
    const bool higher = even_is_higher(stage, s), again = !higher && needs_second_start(stage, s);
    const bool more = again || (stage->space.folded && s->sign < 0 && even_could_compete(stage, s));
    t->levels[0] = smaller(t->levels[0], level);
    outcome->error = larger(outcome->error, higher ? 0 : red_black_error(stage, s));

    if (outcome->error > stage->tolerance || (more && outcome->iterations >= stage->max_iterations)) {
        finish(t, VERDICT_MAX_ITER);
    } else if (!is_consistent(stage, s, level, !higher)) {
        finish(t, VERDICT_PRECISION);
    } else if (!more) {
        finish(t, VERDICT_OK);
    } else {
        q->confirming = again;
        q->first_try = level;
        if (!again) q->odd_level = level, s->sign = 1;
        s->phase = PHASE_START;
    }
}
