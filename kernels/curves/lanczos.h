// Lanczos's iteration from f, in the form of CG for L x = w f with no preconditioner. From r = p = f, of norm 1:
//
//     e = p.Lp,   r -= L p / (w e),   beta = |r|,   r /= beta,   p = r + beta p
//
// The bidiagonal matrix of sqrt(e) and beta sqrt(e) has the roots of the rates as its singular values. Each e is a sum
// of positive terms, so a slow rate keeps its own digits.
#pragma once
#include "curves/observable.h"

INLINE CurveStep *step_at_hand(const Tile *t) { return (CurveStep *)t->levels + t->sample->steps; }

// The sample waits for the host at the end of a segment too.
INLINE void end_curve_step(Tile *t, bool waits) {
    if (++t->sample->steps == STEPS_A_SEGMENT || waits) t->sample->phase = PHASE_CONCLUDE;
}

INLINE void measure_observable(const Stage *stage, Tile *t) {
    const dvec *f = curve_vector(stage, t, CURVE_R);
    dvec moment = d_splat(0), squares = moment, highest = moment, lowest = moment;
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec weighted = weight_at(stage, t, v) * f[v];
        moment += weighted;
        squares += weighted * f[v];
        highest = d_max(highest, f[v]);
        lowest = d_max(lowest, -f[v]);
    }
    double share[] = {d_total(moment), d_total(squares)};
    put_sums(stage, t, CURVE_MOMENT, share, 2);
    put_greatest(stage, t, CURVE_HIGHEST, d_greatest(highest));
    put_greatest(stage, t, CURVE_LOWEST, d_greatest(lowest));
}

// Returns the variance of r, from its sums.
INLINE double take_norm(const Stage *stage, Tile *t) {
    CurveState *run = &t->sample->curve;
    const double total = t->sample->total_weight;
    run->mean = is_centred(stage, t) ? get_sum(stage, t, CURVE_MOMENT) / total : 0;
    const double variance = get_sum(stage, t, CURVE_SQUARES) / total - run->mean * run->mean;
    run->norm = variance < 0 ? 0 : sqrt(variance);
    return run->norm * run->norm;
}

INLINE void begin_lanczos(const Stage *stage, Tile *t, int component) {
    CurveState *run = &t->sample->curve;
    run->variance = take_norm(stage, t);
    run->own_mean = run->mean;
    run->ground_value = value_on_ground(stage, t, component);
    run->range = get_greatest(stage, t, CURVE_HIGHEST) + get_greatest(stage, t, CURVE_LOWEST);
    if (has_start(stage)) run->reach = sqrt(get_sum(stage, t, CURVE_REACH) * t->sample->total_weight);
    run->residual = 1;
    run->integral = 0;
    t->sample->steps = 0;
    t->sample->phase = PHASE_CONCLUDE;
}

INLINE void curve_direction(const Stage *stage, Tile *t) {
    const CurveState *run = &t->sample->curve;
    const double mean = run->mean, scale = 1 / run->norm, beta = run->norm;
    const bool is_first = run->integral == 0, starts = has_start(stage);
    dvec *r = curve_vector(stage, t, CURVE_R), *p = curve_vector(stage, t, CURVE_P), over_start = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec unit = d_select(ARRAY(dvec, boltzmann)[v] > 0.0, (r[v] - mean) * scale, d_splat(0));
        r[v] = unit;
        p[v] = is_first ? unit : unit + beta * p[v];
        if (starts) over_start += curve_vector(stage, t, CURVE_START)[v] * unit;
    }
    if (starts) put_sum(stage, t, CURVE_START_MEAN, d_total(over_start));
}

INLINE void apply_generator(const Stage *stage, Tile *t, Rule rule) {
    const Neighbourhood n = neighbourhood_of(stage, t);
    const dvec *p = curve_vector(stage, t, CURVE_P);
    dvec *product = curve_vector(stage, t, CURVE_PRODUCT), energy = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const Outflow out = outflow_at(&n, p, v, rule);
        const dvec weight = d_weight(n.around.boltzmann[v], rule);
        product[v] = d_select(weight > 0.0, out.net / weight, d_splat(0));
        energy += out.energy;
    }
    put_sum(stage, t, CURVE_ENERGY, d_total(energy) / 2); // each edge has two ends
}

INLINE void curve_product(const Stage *stage, Tile *t) { WITH_RULE(apply_generator, stage, t); }

INLINE void take_curve_energy(const Stage *stage, Tile *t) {
    t->sample->curve.energy = get_sum(stage, t, CURVE_ENERGY) / t->sample->total_weight;
}

INLINE void curve_residual(const Stage *stage, Tile *t) {
    const double alpha = 1 / t->sample->curve.energy;
    const dvec *product = curve_vector(stage, t, CURVE_PRODUCT);
    dvec *r = curve_vector(stage, t, CURVE_R), moment = d_splat(0), squares = moment;
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec next = r[v] - alpha * product[v], weighted = weight_at(stage, t, v) * next;
        r[v] = next;
        moment += weighted;
        squares += weighted * next;
    }
    double share[] = {d_total(moment), d_total(squares)};
    put_sums(stage, t, CURVE_MOMENT, share, 2);
}

INLINE void judge_curve_step(const Stage *stage, Tile *t) {
    CurveState *run = &t->sample->curve;
    run->integral += run->residual / run->energy;
    run->residual *= take_norm(stage, t);
    const CurveStep step = {run->energy, run->norm, has_start(stage) ? get_sum(stage, t, CURVE_START_MEAN) : 0};
    *step_at_hand(t) = step;
    end_curve_step(t, !(run->residual > smaller(run->goal, run->tau_goal * run->integral) && run->residual < INFINITY));
}
