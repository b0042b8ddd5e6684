// The factor of coarse/elimination.h for basins, whose pattern is full, by a team of whole warps.
// It takes a panel of rows at a time. Each row i that is eliminated gives the lower ones j what passes through it:
//
//     c_jk += p_ij pivot_i p_ik,   where p_ij = c_ij / pivot_i, and the leak counts as the column k = -1.
#pragma once
#include "coarse/factor.h"

enum { PANEL_ROWS = WARP };

// From `low` to before `high`.
struct Rows {
    int low, high;
};

INLINE Real *dense_row(const Elimination *e, int row) { return e->factor + (unsigned)(row * (row - 1)) / 2; }
INLINE Real *dense_entry(const Elimination *e, int row, int column) {
    return column < 0 ? e->leak + row : dense_row(e, row) + column;
}

// Each of the `warps` takes a few rows at a time, and each of its threads a column.
INLINE void pass_conductances_on(const Elimination *e, Rows eliminated, Rows lower, int warp, int warps) {
    KEEP_ROLLED
    for (int top = lower.high - 1 - ROWS_AT_ONCE * warp; top >= lower.low; top -= ROWS_AT_ONCE * warps) {
        KEEP_ROLLED
        for (int column = (int)(threadIdx.x % WARP) - 1; column < top; column += WARP) {
            Real gain[ROWS_AT_ONCE] = {};
            UNROLL_ON_A_GPU
            for (int i = eliminated.low; i < eliminated.high; i++) {
                const Real conductance = *dense_entry(e, i, column) * e->pivot[i], *probability = dense_row(e, i);
                EACH_UNROLLED(k, ROWS_AT_ONCE) gain[k] += conductance * probability[top > k ? top - k : 0];
            }
            EACH_UNROLLED(k, ROWS_AT_ONCE)
                if (top - k >= lower.low && column < top - k) *dense_entry(e, top - k, column) += gain[k];
        }
    }
}

// Turns its conductances into probabilities.
INLINE void eliminate_row(Tile *t, const Elimination *e, int i) {
    Real *row = dense_row(e, i), share = 0;
    const Real leak = e->leak[i];
    EACH_SHARE(j, i) share += row[j];
    const Real pivot = leak + sum_for_all(t, share), inverse = 1 / pivot;
    EACH_SHARE(j, i) row[j] *= inverse;
    if (team_rank(t) > 0) return;
    e->pivot[i] = pivot;
    e->inverse[i] = inverse;
    e->leak[i] = leak * inverse;
}

// Eliminates these rows. What they give to lower ones is left to the caller.
INLINE void factor_dense(Tile *t, const Elimination *e, Rows rows) {
    const int warp = team_rank(t) / WARP, warps = team_size(t) / WARP;
    KEEP_ROLLED
    for (int i = rows.high - 1; i >= rows.low; i--) {
        const int first = i - i % PANEL_ROWS, end = first + PANEL_ROWS;
        const Rows panel = {first > rows.low ? first : rows.low, end < rows.high ? end : rows.high};
        const bool ends_panel = i == panel.low;
        eliminate_row(t, e, i);
        team_sync(t);
        pass_conductances_on(e, ends_panel ? panel : Rows{i, i + 1}, {ends_panel ? rows.low : panel.low, i}, warp,
                             warps);
        team_sync(t);
    }
}
