// When a passage has settled, and whether CG or fixed steps go on until then.
#pragma once
#include "grounded/control.h"
#include "passage/vectors.h"

#define FIRST_DROP 1e-26 // of r.z, in the first run of CG. Each later one goes twice as deep, to see a higher barrier
#define LEAST_MISFIT 1e-300
// The error over the largest correction. An elimination's correction is the error, but for its weight and rounding.
#define EXACT_SLOWNESS 4.0
#define COARSE_SLOWNESS 200.0
enum { MOST_RUNS = 5, PASSAGE_PATIENCE = 100 }; // the second counts fixed steps, in which the correction must halve

INLINE bool is_exact(const Stage *stage) { return stage->preconditioner == PRECONDITION_EXACT; }

// Only a fresh residual follows, so p is to be z.
INLINE void resume_passage(const Stage *stage, Tile *t) {
    grounded_of(stage, t)->beta = 0;
    t->sample->phase = PHASE_START;
}

INLINE void begin_passage(const Stage *stage, Tile *t) {
    const Passage fresh = {LEAST_MEAN, INFINITY, is_exact(stage) ? 0 : PASSAGE_PATIENCE, 0, false};
    *passage_of(stage, t) = fresh;
    double *x = (double *)user_vector(stage, t, PASSAGE_UNKNOWN);
    for (int place = 0; !is_time(stage) && place < stage->pins.targets; place++)
        if (t->pins[place] != NO_STATE) x[t->pins[place]] = 1;
    grounded_of(stage, t)->pole = 0;
    begin_grounded(stage, t, PASSAGE_UNKNOWN, is_time(stage) ? (int)PASSAGE_LOAD : (int)NO_LOAD, 0, false);
    resume_passage(stage, t);
}

INLINE void begin_run_of_cg(const Stage *stage, Tile *t) {
    Grounded *g = grounded_of(stage, t);
    Passage *passage = passage_of(stage, t);
    g->fine_rz = get_sum(stage, t, GROUNDED_FINE_RZ);
    double goal = (g->fine_rz + t->sample->coarse_rz) * FIRST_DROP;
    EACH_OF_FEW(i, (1 << passage->runs) - 1) goal *= FIRST_DROP;
    begin_grounded(stage, t, g->unknown, g->load, larger(goal, LEAST_MISFIT), false);
    g->rz = INFINITY;
    passage->runs++;
    passage->least_move = INFINITY;
    passage->stalled = 0;
    t->sample->phase = PHASE_ITERATE;
}

// A merged basin relaxes more slowly by its depth.
INLINE double error_of_passage(const Stage *stage, const Sample *s, double roughness) {
    return ENERGY_FLOOR +
           roughness * (is_exact(stage) ? EXACT_SLOWNESS : COARSE_SLOWNESS * exp((double)s->merged_depth));
}

INLINE void conclude_passage(const Stage *stage, Tile *t, double sum, double mean, double error) {
    t->levels[0] = is_time(stage) ? mean : sum / t->sample->total_weight;
    t->outcome->error = error;
    t->sample->phase = PHASE_CHECK;
    if (!(smaller(sum, mean) > LEAST_MEAN / stage->smoothness)) finish(t, VERDICT_RANGE);
}

INLINE void judge_passage(const Stage *stage, Tile *t) {
    Passage *passage = passage_of(stage, t);
    const double sum = get_sum(stage, t, PASSAGE_SUM), mean = sum / get_sum(stage, t, PASSAGE_SHARES);
    const double move = get_greatest(stage, t, PASSAGE_MOVE);
    const double error = error_of_passage(stage, t->sample, get_greatest(stage, t, PASSAGE_ROUGHNESS));
    const bool has_settled = move == 0 && passage->mean <= 2 * larger(mean, LEAST_MEAN);
    passage->mean = larger(fabs(mean), LEAST_MEAN);
    passage->has_momentum = passage->least_move < INFINITY;
    const bool was_stalled = passage->stalled >= (is_exact(stage) ? MOST_RUNS : PASSAGE_PATIENCE);
    track(move > 0 ? move : passage->mean * error, &passage->least_move, &passage->stalled);
    if (has_settled && error <= stage->tolerance)
        conclude_passage(stage, t, sum, mean, error);
    else if (!(move < INFINITY && fabs(mean) < INFINITY))
        finish(t, VERDICT_RANGE);
    else if (t->outcome->iterations++ >= stage->max_iterations)
        finish(t, VERDICT_MAX_ITER);
    else if (was_stalled && (is_exact(stage) || passage->runs == MOST_RUNS))
        finish(t, VERDICT_PRECISION);
    else if (was_stalled)
        begin_run_of_cg(stage, t);
}

// In a deep valley, one last bit of x can drive currents whose rounding hides the load. All then seems settled.
INLINE void judge_rounding(const Stage *stage, Tile *t) {
    t->outcome->error += get_greatest(stage, t, PASSAGE_ROUGHNESS);
    finish(t, t->outcome->error <= stage->tolerance ? VERDICT_OK : VERDICT_PRECISION);
}
