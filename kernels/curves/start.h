// The distribution that a relaxation starts from, and its way through a short time by uniformisation.
//
// Light states in a start give huge amplitudes that cancel. They soon empty, so the start may first be advanced: it
// jumps by 1 - L / (w fastest) a number of times that has Poisson's distribution. Meanwhile p holds its density against
// w.
#pragma once
#include "curves/lanczos.h"

#define NEGLECTED_SHARE 1e-9 // of the start, on all its emptiest states together

INLINE void open_start(const Stage *stage, Tile *t, Rule rule) {
    const Neighbourhood n = neighbourhood_of(stage, t);
    const bool is_uniform = stage->pins.listed == 0;
    dvec fastest = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec weight = d_weight(n.around.boltzmann[v], rule);
        const dvec inverse = d_select(weight > 0.0, d_splat(1) / weight, d_splat(0));
        fastest = d_max(fastest, outflow_at(&n, n.around.boltzmann, v, rule).conductance * inverse);
        curve_vector(stage, t, CURVE_P)[v] = is_uniform ? inverse : d_splat(0);
        curve_vector(stage, t, CURVE_START)[v] = d_splat(0);
    }
    put_greatest(stage, t, CURVE_HIGHEST, d_greatest(fastest));
}

// From all states alike, or as yet from none.
INLINE void pose_start(const Stage *stage, Tile *t) { WITH_RULE(open_start, stage, t); }

// In equilibrium among themselves.
INLINE void mark_start(const Stage *stage, Tile *t) {
    double mass = 0;
    EACH_ITEM(place, (Index)(stage->pins.listed - stage->pins.targets)) {
        const uint32_t state = t->pins[stage->pins.targets + place];
        if (state == NO_STATE) continue;
        ((double *)curve_vector(stage, t, CURVE_P))[state] = 1;
        mass += weight_of(ARRAY(double, boltzmann)[state], stage->space.rule);
    }
    put_sum(stage, t, CURVE_MOMENT, mass);
}

INLINE void begin_jumps(const Stage *stage, Tile *t, int expected) {
    CurveState *run = &t->sample->curve;
    run->fastest = get_greatest(stage, t, CURVE_HIGHEST);
    run->start_mass = stage->pins.listed ? get_sum(stage, t, CURVE_MOMENT) : (double)stage->space.true_states;
    run->log_chance = -expected;
    run->jumps = t->sample->steps = 0;
    t->sample->phase = PHASE_CONCLUDE;
}

// After the product. It first adds the distribution so far to the start, by the chance that no jump follows.
INLINE void jump_start(const Stage *stage, Tile *t) {
    const CurveState *run = &t->sample->curve;
    const double chance = exp(run->log_chance), mass = run->start_mass, step = 1 / run->fastest;
    dvec *p = curve_vector(stage, t, CURVE_P), mean = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec share = weight_at(stage, t, v) * p[v] / mass;
        mean += share * curve_vector(stage, t, CURVE_R)[v];
        curve_vector(stage, t, CURVE_START)[v] += chance * share;
        p[v] -= step * curve_vector(stage, t, CURVE_PRODUCT)[v];
    }
    put_sum(stage, t, CURVE_START_MEAN, d_total(mean));
}

INLINE void judge_jump(const Stage *stage, Tile *t, int expected) {
    CurveState *run = &t->sample->curve;
    const CurveStep step = {0, 0, get_sum(stage, t, CURVE_START_MEAN)};
    *step_at_hand(t) = step;
    run->log_chance += log((double)expected / ++run->jumps);
    end_curve_step(t, run->jumps > MOST_JUMPS(expected));
}

INLINE void trim_start(const Stage *stage, Tile *t) {
    const double least = NEGLECTED_SHARE / (double)stage->space.true_states;
    dvec *start = curve_vector(stage, t, CURVE_START), reach = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const lvec is_kept = start[v] > least;
        start[v] = d_select(is_kept, start[v], d_splat(0));
        reach += d_select(is_kept, start[v] * start[v] / weight_at(stage, t, v), d_splat(0));
    }
    put_sum(stage, t, CURVE_REACH, d_total(reach));
}
