// Makes a mode right on every state. Once the Ritz step has converged, fixed steps follow.
#pragma once
#include "coarse/heavy_ball.h"
#include "ritz/modes.h"

#define SMOOTH 1e-10 // max |z| over max |f|; the error is larger by the slowest rate of relaxation
enum { RELAXATION_PATIENCE = 200, LEAKAGE_PATIENCE = 20 }; // steps in which each measure must halve

enum { SUM_LARGEST_Z, SUM_LARGEST_F, SUM_WEIGHED_Z };

INLINE void begin_relaxing(Sample *s) {
    const Relaxation fresh = {INFINITY, INFINITY, INFINITY, 0, 0, RELAXING};
    s->ritz.relaxation = fresh;
}

INLINE void measure_roughness(const Stage *stage, Tile *t) {
    const dvec *f = iterate(stage, t), *z = basis_vector(stage, t, VECTOR_Z);
    dvec largest_z = d_splat(0), largest_f = d_splat(0), weighed_z = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const lvec is_state = ARRAY(dvec, boltzmann)[v] > 0.0;
        largest_z = d_max(largest_z, d_select(is_state, d_abs(z[v]), d_splat(0)));
        largest_f = d_max(largest_f, d_select(is_state, d_abs(f[v]), d_splat(0)));
        weighed_z += weight_at(stage, t, v) * d_abs(z[v]);
    }
    put_greatest(stage, t, SUM_LARGEST_Z, d_greatest(largest_z));
    put_greatest(stage, t, SUM_LARGEST_F, d_greatest(largest_f));
    put_sum(stage, t, SUM_WEIGHED_Z, d_total(weighed_z));
}

// A mode that lives on light states is huge there. Its error on the heavy ones then leaks into every mode that is
// deflated against it, so with several levels that must vanish too.
INLINE void judge_roughness(const Stage *stage, Tile *t) {
    Relaxation *r = &t->sample->ritz.relaxation;
    const double largest_z = get_greatest(stage, t, SUM_LARGEST_Z), largest_f = get_greatest(stage, t, SUM_LARGEST_F);
    const double weighed_z = get_sum(stage, t, SUM_WEIGHED_Z);
    track(largest_z, &r->least_z, &r->z_stalled);
    track(weighed_z, &r->least_leakage, &r->leakage_stalled);
    r->roughness = largest_z / largest_f;
    const bool is_smooth = r->roughness <= SMOOTH || r->z_stalled > RELAXATION_PATIENCE;
    const bool is_sealed = stage->levels == 1 || weighed_z * largest_f <= SMOOTH * t->sample->mass ||
                           r->leakage_stalled > LEAKAGE_PATIENCE;
    if (is_smooth && is_sealed) r->progress = RELAXED;
}

// In place of the Ritz step.
INLINE void relaxation_step(const Stage *stage, Tile *t) {
    const HeavyBall ball = heavy_ball(stage);
    const bool is_first = t->sample->ritz.relaxation.least_z == INFINITY;
    double *mixture = ARRAY(double, small.mixture);
    for (int i = 0; i < WIDE_BASIS * WIDE_BASIS; i++) mixture[i] = 0;
    mixture[VECTOR_F] = 1;
    mixture[VECTOR_Z] = -ball.length;
    mixture[VECTOR_STEP] = is_first ? 0 : ball.momentum;
    judge_roughness(stage, t);
    t->outcome->iterations++;
}
