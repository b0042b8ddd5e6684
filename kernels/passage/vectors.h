// A passage's work on whole vectors. Each of its two parts is a grounded solve for a positive x:
//   the committor   L x = 0, with x = 0 on the start and 1 on the target. The flux is what enters the start.
//   the time        L x = w, with x = 0 on the target. The answer is its mean over the start.
// Either answer is a sum of positive terms, and so is as accurate as each state's x is beside its own size.
#pragma once
#include "coarse/heavy_ball.h"
#include "grounded/vectors.h"

#define LIKELY_ROUNDING 0.125 // of its bound, as the states' errors are then all added with one sign
#define LEAST_MEAN 1e-290     // below it, terms have underflowed

// After those of the residual, which are still wanted.
enum { PASSAGE_SUM = GROUNDED_MOMENT + 1, PASSAGE_SHARES, PASSAGE_ROUGHNESS, PASSAGE_MOVE };

INLINE Passage *passage_of(const Stage *stage, const Tile *t) { return ARRAY(Passage, passage); }
INLINE bool is_time(const Stage *stage) { return stage->question == QUESTION_TIME; }

// With this gauge, the misfit is the diagonal's part of r.z.
INLINE void pose_passage(const Stage *stage, Tile *t) {
    EACH_ITEM(v, state_vectors(stage)) {
        user_vector(stage, t, PASSAGE_UNKNOWN)[v] = user_vector(stage, t, PASSAGE_STEP)[v] = d_splat(0);
        if (is_time(stage)) user_vector(stage, t, PASSAGE_LOAD)[v] = weight_at(stage, t, v);
        grounded_vector(stage, t, GROUNDED_GAUGE)[v] = d_sqrt(grounded_vector(stage, t, GROUNDED_INVERSE)[v]);
    }
}

// The answer's sum over the start, and what it would be if x were 1 all around.
INLINE void sum_over_start(const Stage *stage, Tile *t) {
    const double *x = (const double *)user_vector(stage, t, PASSAGE_UNKNOWN);
    const double *outflow = (const double *)last_product(stage, t);
    const double *root_of_inverse = (const double *)grounded_vector(stage, t, GROUNDED_GAUGE);
    double sum = 0, shares = 0;
    EACH_LISTED(state, stage->pins.targets, stage->pins.listed - stage->pins.targets) {
        const double weight = weight_of(ARRAY(double, boltzmann)[state], stage->space.rule);
        sum += is_time(stage) ? weight * x[state] : -outflow[state];
        shares += is_time(stage) ? weight : 1 / (root_of_inverse[state] * root_of_inverse[state]);
    }
    put_sum(stage, t, PASSAGE_SUM, sum);
    put_sum(stage, t, PASSAGE_SHARES, shares);
}

// The correction z, which p holds, beside x. Where x is below its mean in the answer, it need only be right beside
// that.
INLINE void measure_passage(const Stage *stage, Tile *t) {
    const dvec *x = user_vector(stage, t, PASSAGE_UNKNOWN), *z = grounded_vector(stage, t, GROUNDED_P);
    const double mean = passage_of(stage, t)->mean;
    dvec roughest = d_splat(0), largest_move = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec move = d_select(d_abs(z[v]) < INFINITY, d_abs(z[v]), d_splat(INFINITY)); // a NaN too
        const dvec roughness = move / (d_abs(x[v]) + mean);
        roughest = d_max(roughest, roughness);
        largest_move = d_max(largest_move, d_select(roughness < stage->smoothness, d_splat(0), move));
    }
    put_greatest(stage, t, PASSAGE_ROUGHNESS, d_greatest(roughest));
    put_greatest(stage, t, PASSAGE_MOVE, d_greatest(largest_move));
    sum_over_start(stage, t);
}

INLINE void relax_passage(const Stage *stage, Tile *t) {
    const HeavyBall ball = heavy_ball(stage);
    const double length = is_fine(stage) ? ball.length / COARSE_WEIGHT : ball.length;
    const double momentum = passage_of(stage, t)->has_momentum ? ball.momentum : 0;
    dvec *x = user_vector(stage, t, PASSAGE_UNKNOWN), *step = user_vector(stage, t, PASSAGE_STEP);
    EACH_ITEM(v, state_vectors(stage)) {
        step[v] = length * grounded_vector(stage, t, GROUNDED_P)[v] + momentum * step[v];
        x[v] += step[v];
    }
}

// In the place of the residual, whose pass has left a bound for it.
INLINE void load_rounding(const Stage *stage, Tile *t) {
    const dvec *inverse = grounded_vector(stage, t, GROUNDED_INVERSE);
    EACH_ITEM(v, state_vectors(stage))
        grounded_vector(stage, t, GROUNDED_R)[v] = where_free(inverse[v], LIKELY_ROUNDING * last_rounding(stage, t)[v]);
}
