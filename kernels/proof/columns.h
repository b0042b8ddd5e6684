// Counts the negative eigenvalues of K = L - pole w, through its Schur complement.
// The second half of a proof. With K positive on the free states, its inertia is that of its Schur complement S on the
// held ones. Let the columns of G be independent on those, and leave the residuals R on the others. In that basis,
//
//     S = G.KG - R.K^-1 R  >=  G.KG - diag(misfit_j / share_j),   for any shares that add up to 1 or less,
//
// as the positive vector's gauge bounds K^-1. No level lies below the pole if that is positive: in the odd sector as it
// is, and otherwise after a term of rank one has lifted the constant.
//
// Column j is 1 on held state j and 0 on the others, but the first is the mode itself, which alone must be accurate.
#pragma once
#include "proof/mode.h"

#define FIRST_LOOSENESS 2.5 // serves nearly every SK sample
#define LIFT 100            // of the constant's level, in poles
#define TIGHTENING 30       // of the columns, after a test that their misfit alone has failed

enum { SUM_PRODUCT, SUM_ROUNDING, SUMS_OF_A_COLUMN };

INLINE bool is_mode_column(const Stage *stage, const Tile *t, int column) {
    return column == 0 && t->sample->sign == proof_of(stage, t)->mode_sign;
}

INLINE int vector_of_column(const Stage *stage, const Tile *t, int column) {
    return is_mode_column(stage, t, column) ? PROOF_MODE : PROOF_COLUMNS + column;
}

INLINE double share_of_column(const Stage *stage, const Tile *t, int column) {
    return is_mode_column(stage, t, column) ? 0.5 : 0.5 / grounded_of(stage, t)->held;
}

// Of the pole below the level, relative to that.
INLINE double proof_margin(const Stage *stage) { return stage->tolerance / 2; }

INLINE void begin_columns(const Stage *stage, Tile *t, bool warm, double looseness) {
    Proof *proof = proof_of(stage, t);
    proof->column = grounded_of(stage, t)->held - 1;
    proof->looseness = looseness;
    proof->warm = warm;
    proof->stalled = false;
    t->sample->phase = PHASE_COLUMN;
}

// The scheme's level stands, with no lower bound.
INLINE void give_up_proof(Tile *t) { finish(t, VERDICT_OK); }

INLINE void conclude_proof(const Stage *stage, Tile *t) {
    t->outcome->proven = grounded_of(stage, t)->pole;
    finish(t, VERDICT_OK);
}

// Where a sector has the constant, one held state leaves no room for another level.
INLINE void begin_sector(const Stage *stage, Tile *t, int sign) {
    const bool is_settled = sign > 0 && !has_pins(stage) && grounded_of(stage, t)->held == 1;
    const bool odd_is_left = stage->space.folded && proof_of(stage, t)->mode_sign > 0; // the mode's sector comes first
    t->sample->sign = is_settled ? -1 : sign;
    if (is_settled && !odd_is_left)
        conclude_proof(stage, t);
    else
        begin_columns(stage, t, false, FIRST_LOOSENESS);
}

INLINE void start_column(const Stage *stage, Tile *t) {
    const Proof *proof = proof_of(stage, t);
    if (proof->warm || is_mode_column(stage, t, proof->column)) return;
    const int64_t own = held_states(stage, t)[proof->column].state;
    dvec *x = user_vector(stage, t, PROOF_COLUMNS + proof->column);
    EACH_ITEM(v, state_vectors(stage)) x[v] = d_select(l_lane() == own - (int64_t)v * D_LANES, d_splat(1), d_splat(0));
}

// pole w x^2, at the column's own held state.
INLINE double misfit_scale(const Stage *stage, const Tile *t, int vector, int column) {
    const uint32_t own = held_states(stage, t)[column].state;
    const double value = ((const double *)user_vector(stage, t, vector))[own];
    return grounded_of(stage, t)->pole * (weight_of(ARRAY(double, boltzmann)[own], stage->space.rule) * value * value);
}

// The mode may use up half of the margin at first. It is tightened more gently, as rounding is near.
INLINE double looseness_of_mode(const Stage *stage, const Proof *proof) {
    return proof_margin(stage) * larger(sqrt(proof->looseness / FIRST_LOOSENESS) / 2, 0.01);
}

INLINE void pose_column(const Stage *stage, Tile *t) {
    const Proof *proof = proof_of(stage, t);
    const double allowed = is_mode_column(stage, t, proof->column) ? looseness_of_mode(stage, proof) : proof->looseness;
    const int vector = vector_of_column(stage, t, proof->column);
    const double scale = misfit_scale(stage, t, vector, proof->column);
    begin_grounded(stage, t, vector, NO_LOAD, allowed * scale * share_of_column(stage, t, proof->column), false);
}

// K times the new column, against that and each earlier one.
INLINE void multiply_columns(const Stage *stage, Tile *t) {
    const dvec *product = last_product(stage, t), *rounding = last_rounding(stage, t);
    for (int i = proof_of(stage, t)->column; i < grounded_of(stage, t)->held; i++) {
        const dvec *x = user_vector(stage, t, vector_of_column(stage, t, i));
        dvec sum = d_splat(0), doubt = d_splat(0);
        EACH_ITEM(v, state_vectors(stage)) {
            sum += x[v] * product[v];
            doubt += d_abs(x[v]) * rounding[v];
        }
        put_sum(stage, t, i * SUMS_OF_A_COLUMN + SUM_PRODUCT, d_total(sum));
        put_sum(stage, t, i * SUMS_OF_A_COLUMN + SUM_ROUNDING, d_total(doubt));
    }
}

// An entry's rounding goes on the diagonal, by 2 |x y| <= a x^2 + y^2 / a. It is doubled for that of the sum itself.
INLINE void take_column(const Stage *stage, Tile *t) {
    const Grounded *g = grounded_of(stage, t);
    const int j = proof_of(stage, t)->column;
    Column *column = ARRAY(Column, proof.columns);
    const double size = sqrt(fabs(get_sum(stage, t, j * SUMS_OF_A_COLUMN + SUM_PRODUCT)) + g->pole * g->mass);
    const Column taken = {g->moment, g->misfit / share_of_column(stage, t, j), size, 0};
    column[j] = taken;
    for (int i = j; i < g->held; i++) {
        const double rounding = 2 * get_sum(stage, t, i * SUMS_OF_A_COLUMN + SUM_ROUNDING);
        ARRAY(double, proof.matrix)[i * g->held + j] = get_sum(stage, t, i * SUMS_OF_A_COLUMN + SUM_PRODUCT);
        column[j].rounding += rounding * (size / column[i].size);
        if (i > j) column[i].rounding += rounding * (column[i].size / size);
    }
}

enum { SUBTRACTED = -1, LEFT_OUT, ADDED };

// By Cholesky's method, with the rounding and the misfit each subtracted from the diagonal, left out or added.
INLINE bool is_positive(const Stage *stage, Tile *t, int roundings, int misfits) {
    const Grounded *g = grounded_of(stage, t);
    const Column *column = ARRAY(Column, proof.columns);
    const double lift = has_constant(stage, t->sample) ? LIFT * g->pole : 0;
    const int n = g->held;
    double *factor = ARRAY(double, proof.factor);
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++) {
            double entry = ARRAY(double, proof.matrix)[i * n + j];
            entry += lift * (column[i].moment / t->sample->total_weight) * column[j].moment;
            if (j == i) entry += roundings * column[i].rounding + (misfits ? misfits * column[i].misfit : 0);
            for (int k = 0; k < j; k++) entry -= factor[i * n + k] * factor[j * n + k];
            if (j == i && !(entry > 0 && entry < INFINITY)) return false;
            factor[i * n + j] = j == i ? sqrt(entry) : entry / factor[j * n + j];
        }
    return true;
}

// The columns' own quotients lie below the pole, so the scheme's level was not the lowest.
INLINE bool is_refuted(const Stage *stage, Tile *t) {
    return !proof_of(stage, t)->stalled && !is_positive(stage, t, ADDED, LEFT_OUT);
}

INLINE void judge_sector(const Stage *stage, Tile *t) {
    const Proof *proof = proof_of(stage, t);
    const bool is_last = !stage->space.folded || t->sample->sign != proof->mode_sign;
    const bool may_tighten = !proof->stalled && TIGHTENING * proof->looseness > proof_margin(stage);
    if (is_positive(stage, t, SUBTRACTED, SUBTRACTED))
        is_last ? conclude_proof(stage, t) : begin_sector(stage, t, -t->sample->sign);
    else if (may_tighten && is_positive(stage, t, SUBTRACTED, LEFT_OUT))
        begin_columns(stage, t, true, proof->looseness / TIGHTENING);
    else if (is_refuted(stage, t))
        finish(t, VERDICT_PRECISION);
    else
        give_up_proof(t);
}

INLINE void judge_column(const Stage *stage, Tile *t) {
    Proof *proof = proof_of(stage, t);
    const Ending ending = grounded_of(stage, t)->ending;
    if (ending == ENDED_INDEFINITE) { // by rounding alone; it has left no residual to judge
        give_up_proof(t);
        return;
    }
    take_column(stage, t);
    proof->stalled |= ending == ENDED_STALLED;
    t->sample->phase = PHASE_COLUMN;
    if (--proof->column < 0) judge_sector(stage, t);
}
