// The scalar side of the Rayleigh scheme, which finds E1 and then tests it. It assumes nothing of the basins: poor ones
// only make it slow.
//
// Let f have the quotient E and the residual r, let sigma = E (1 - delta), and let K be L - sigma w with the constant
// and f taken out of w. If K is positive, and r.K^-1 r <= delta E f.wf, then no level lies below sigma.
//
// The gap test shows both. It runs linear CG on K, with the preconditioner B, from a random r of size sqrt(diagonal).
// Each eigenvector of B K then has a share of order 1 or more in r.z. After some steps that share is P(mu) times as
// large, where mu is its eigenvalue and P is CG's polynomial. While all curvatures are positive, P(mu) >= 1 - mu S for
// small or negative mu, where the `slowness` S = -P'(0) follows from the alphas and betas. So once r.z is tiny, every
// mu is above 1 / 2S unless its share was tiny by chance. Then r.K^-1 r <= 2 S r.z.
#pragma once
#include "base/modes.h"
#include "cg/conjugate.h"
#include "rayleigh/vectors.h"

#define TESTED_RZ 1e-11     // ends the gap test, and makes that chance about 1e-5
#define LARGEST_LOAD 1e13   // its first r.z. Beyond this, the basins' part of p would round the rest away
#define LEAST_VARIANCE 1e-5 // of p, beside its mean square, or their difference would lose too many digits
#define LOOSEST_LEVEL 1e-5  // whatever the tolerance
#define SLOWNESS_MARGIN 2.0 // by which that of the test may exceed that of the search, with no need to repeat both
#define START_NOISE 0.1     // its energy, over that of the basins' mode
enum { START_ITERATIONS = 4 };

INLINE double delta_of(const Stage *stage) { return smaller(stage->tolerance, LOOSEST_LEVEL) / 2; }

// x = mass (x - its mean), as the load of an inverse iteration.
INLINE void weigh_basins(Tile *t, const Elimination *e) {
    Real moment = 0;
    EACH_SHARE(i, e->nodes) moment += e->mass[i] * e->x[i];
    const Real mean = sum_for_all(t, moment) / t->sample->total_weight;
    EACH_SHARE(i, e->nodes) e->x[i] = e->mass[i] * (e->x[i] - mean);
    team_sync(t);
}

// Leaves the slowest mode of the basins on their nodes, or 0 if there is only one.
INLINE void start_on_basins(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    const Elimination e = elimination_of(stage, t);
    EACH_SHARE(block, noise_blocks(&e)) put_noise(&e, block, BASIN_DRAW);
    team_sync(t);
    EACH_OF_FEW(i, e.nodes > 1 ? START_ITERATIONS : 0) {
        weigh_basins(t, &e);
        solve_nodes(stage, t, true);
    }
    if (team_rank(t) > 0) return;
    if (e.nodes == 1) e.x[0] = 0;
    const double energy = e.nodes > 1 ? START_NOISE / s->coarse_rz : 1;
    s->noise = (Real)sqrt(energy / (double)stage->space.true_states);
    s->rayleigh.turn = TURN_START;
    s->phase = PHASE_ITERATE;
}

// The forms L and w on p, less its mean, and its overlap with f.
typedef struct {
    double energy, mass, overlap;
} Direction;

// f is to be p itself.
INLINE void plan_fresh_start(Tile *t, Direction p) {
    Sample *s = t->sample;
    s->mass = (Real)p.mass;
    s->level = (Real)(p.energy / p.mass);
    s->rayleigh.f_step = s->rayleigh.r_step = 1;
    s->rayleigh.on_p = -s->level;
    if (s->level > LEAST_PLAIN_LEVEL)
        t->levels[0] = s->level;
    else
        finish(t, VERDICT_PRECISION);
}

INLINE void plan_search(Sample *s, Direction p, double slope) {
    const Form K = {0, (Real)slope, (Real)(p.energy - s->level * p.mass)}, M = {s->mass, (Real)p.overlap, (Real)p.mass};
    Real alpha;
    const Real drop = lowest_drop(K, M, &alpha);
    s->rayleigh.f_step = s->rayleigh.r_step = alpha;
    s->rayleigh.on_p = -alpha * s->level;
    s->rayleigh.on_f = -drop;
    s->mass += alpha * (2 * M.fp + alpha * M.pp);
    s->level += drop;
}

INLINE void plan_test(const Stage *stage, Tile *t, Direction p) {
    const Sample *s = t->sample;
    RayleighState *own = &t->sample->rayleigh;
    const double sigma = s->level * (1 - delta_of(stage)), share_of_f = p.overlap / s->mass;
    const double curvature = p.energy - sigma * (p.mass - share_of_f * p.overlap), alpha = own->last_rz / curvature;
    own->r_step = -alpha;
    own->on_p = alpha * sigma;
    own->on_f = -alpha * sigma * share_of_f;
    if (!(curvature > 0)) finish(t, VERDICT_CLUSTER); // p shows a level below sigma
}

INLINE void plan_rayleigh_step(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    RayleighState *own = &s->rayleigh;
    const double moment = get_sum(stage, t, RAYLEIGH_MOMENT), slope = get_sum(stage, t, RAYLEIGH_SLOPE);
    own->mean = moment / s->total_weight;
    own->f_step = own->r_step = own->on_p = own->on_f = own->on_1 = 0;
    if (own->turn == TURN_LOAD) {
        own->on_1 = -slope / s->total_weight; // so that r sums to zero
        return;
    }
    const Direction p = {get_sum(stage, t, RAYLEIGH_ENERGY), get_sum(stage, t, RAYLEIGH_MASS) - own->mean * moment,
                         get_sum(stage, t, RAYLEIGH_OVERLAP)};
    t->outcome->iterations++;
    if (!(p.mass > LEAST_VARIANCE * own->mean * moment)) {
        finish(t, VERDICT_PRECISION);
        return;
    }
    if (own->turn == TURN_START || own->turn == TURN_RENEW) {
        plan_fresh_start(t, p);
        return;
    }
    own->turn == TURN_STEP ? plan_search(s, p, slope) : plan_test(stage, t, p);
    own->reach = 1 + own->beta * own->reach; // p's own polynomial at 0
    own->slowness += fabs(own->r_step) * own->reach;
}

INLINE bool has_small_residual(const Stage *stage, const Sample *s, double slowness) {
    return 2 * slowness * s->estimate <= delta_of(stage);
}

INLINE void judge_search(const Stage *stage, Sample *s, double rz, double old_rz) {
    RayleighState *own = &s->rayleigh;
    s->estimate = (Real)(rz / s->level / s->mass);
    own->beta = own->turn == TURN_STEP ? polak_ribiere((Real)rz, (Real)old_rz, (Real)own->last_rz) : 0;
    const double slowness = SLOWNESS_MARGIN * larger(larger(own->slowness, own->tested_slowness), 1);
    if (!has_small_residual(stage, s, slowness))
        own->turn = s->level > LEAST_PLAIN_LEVEL ? TURN_STEP : TURN_RENEW;
    else
        own->turn = own->turn == TURN_RENEW ? TURN_LOAD : TURN_RENEW;
}

// A test that was slower than expected sends the search on, and is then repeated.
INLINE void judge_test(const Stage *stage, Tile *t, double rz) {
    RayleighState *own = &t->sample->rayleigh;
    own->beta = own->turn == TURN_LOAD ? 0 : rz / own->last_rz;
    if (own->turn == TURN_LOAD) own->slowness = 0;
    own->turn = TURN_TEST;
    if (!(rz < LARGEST_LOAD)) {
        finish(t, VERDICT_PRECISION);
    } else if (rz < TESTED_RZ && has_small_residual(stage, t->sample, own->slowness)) {
        t->outcome->error = delta_of(stage) + ENERGY_FLOOR;
        finish(t, VERDICT_OK);
    } else if (rz < TESTED_RZ) {
        own->tested_slowness = own->slowness;
        own->slowness = 0;
        own->turn = TURN_RENEW;
    }
}

INLINE void judge_rayleigh_step(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    const Real *on_basins = elimination_of(stage, t).x, *sum = ARRAY(Real, small.sums);
    Real *old_sum = ARRAY(Real, small.old_sums), coarse_old_rz = 0;
    EACH_SHARE(i, s->nodes) {
        if (s->rayleigh.turn == TURN_STEP) coarse_old_rz += old_sum[i] * on_basins[i];
        old_sum[i] = sum[i];
    }
    coarse_old_rz = sum_for_all(t, coarse_old_rz);
    team_sync(t);
    if (team_rank(t) > 0) return;
    const double rz = get_sum(stage, t, RAYLEIGH_RZ) + COARSE_WEIGHT * s->coarse_rz;
    if (s->rayleigh.turn >= TURN_LOAD)
        judge_test(stage, t, rz);
    else
        judge_search(stage, s, rz, get_sum(stage, t, RAYLEIGH_OLD_RZ) + COARSE_WEIGHT * coarse_old_rz);
    s->rayleigh.last_rz = rz;
    s->rayleigh.mean = get_sum(stage, t, RAYLEIGH_Z_MOMENT) / s->total_weight;
    if (s->phase == PHASE_DONE) return;
    if (t->outcome->iterations >= stage->max_iterations)
        finish(t, VERDICT_MAX_ITER);
    else if (t->outcome->iterations > stage->tried_iterations || !(rz < INFINITY))
        finish(t, VERDICT_PRECISION);
}
