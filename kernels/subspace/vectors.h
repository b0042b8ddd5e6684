// The passes of Chebyshev-filtered subspace iteration, on any space. host/solver/subspace.c runs them.
// A sample has `capacity` vectors X, and as many more, Y, to work in.
#pragma once
#include "base/modes.h"
#include "base/noise.h"
#include "base/subspace.h"
#include "spaces/outflow.h"

INLINE dvec *x_vector(const Stage *stage, const Tile *t, int j) { return mode_vector(stage, t, j); }
INLINE dvec *y_vector(const Stage *stage, const Tile *t, int j) { return mode_vector(stage, t, stage->capacity + j); }

INLINE dvec over_weight(dvec x, dvec weight) { return d_select(weight > 0.0, x / weight, d_splat(0)); }

// Every mode gets a like share. The first Y is left with 1 / sqrt(w).
INLINE void seed_subspace(const Stage *stage, Tile *t) {
    dvec *scale = y_vector(stage, t, 0);
    EACH_ITEM(v, state_vectors(stage)) scale[v] = over_weight(d_splat(1), d_sqrt(weight_at(stage, t, v)));
    EACH_OF_FEW(j, stage->capacity)
        EACH_ITEM(v, state_vectors(stage)) x_vector(stage, t, j)[v] = d_noise(v, j) * scale[v];
}

// Gershgorin's bound for the symmetric Hamiltonian: the largest sum of a row's sizes.
INLINE void bound_spectrum(const Stage *stage, Tile *t) {
    const Neighbourhood n = neighbourhood_of(stage, t);
    const dvec *scale = y_vector(stage, t, 0);
    dvec largest = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const Outflow out = outflow_at(&n, scale, v, stage->space.rule);
        largest = d_max(largest, (2 * out.conductance * scale[v] - out.net) * scale[v]);
    }
    put_greatest(stage, t, 0, d_greatest(largest));
}

// T_(k+1) = 2 A T_k - T_(k-1), where A = (centre - L / w) / half_width. Each term overwrites the last but one, so the
// even ones lie in X.
INLINE void filter_by(const Stage *stage, Tile *t, int k, Rule rule) {
    const SubspaceState filter = t->sample->subspace;
    const Neighbourhood n = neighbourhood_of(stage, t);
    const double scale = (k == 0 ? 1 : 2) / filter.half_width;
    KEEP_ROLLED
    for (int j = filter.first; j < stage->capacity; j++) {
        const dvec *term = k % 2 ? y_vector(stage, t, j) : x_vector(stage, t, j);
        dvec *next = k % 2 ? x_vector(stage, t, j) : y_vector(stage, t, j);
        EACH_ITEM(v, state_vectors(stage)) {
            const dvec decay = over_weight(outflow_at(&n, term, v, rule).net, d_weight(n.around.boltzmann[v], rule));
            next[v] = scale * (filter.centre * term[v] - decay) - (k == 0 ? d_splat(0) : next[v]);
        }
    }
}

INLINE void filter_subspace(const Stage *stage, Tile *t, int k) {
    if (k < t->sample->subspace.degree) WITH_RULE(filter_by, stage, t, k);
}

// Y = w X.
INLINE void weigh_subspace(const Stage *stage, Tile *t) {
    EACH_OF_FEW(j, t->sample->subspace.count)
        EACH_ITEM(v, state_vectors(stage)) y_vector(stage, t, j)[v] = weight_at(stage, t, v) * x_vector(stage, t, j)[v];
}

// Y = L X, with the sums of base/subspace.h.
INLINE void multiply_by(const Stage *stage, Tile *t, Rule rule) {
    const Neighbourhood n = neighbourhood_of(stage, t);
    EACH_OF_FEW(j, t->sample->subspace.count) {
        const double theta = ARRAY(double, small.rotation)[j];
        const dvec *x = x_vector(stage, t, j);
        dvec energy = d_splat(0), mass = energy, squares = energy;
        EACH_ITEM(v, state_vectors(stage)) {
            const Outflow out = outflow_at(&n, x, v, rule);
            const dvec weight = d_weight(n.around.boltzmann[v], rule), residual = out.net - theta * (weight * x[v]);
            y_vector(stage, t, j)[v] = out.net;
            energy += out.energy;
            mass += weight * x[v] * x[v];
            squares += residual * over_weight(residual, weight);
        }
        double share[] = {d_total(energy) / 2, d_total(mass), d_total(squares)};
        put_sums(stage, t, SUBSPACE_SUMS * j, share, SUBSPACE_SUMS);
    }
}

INLINE void multiply_subspace(const Stage *stage, Tile *t) { WITH_RULE(multiply_by, stage, t); }

// Half of a block, which is what a CPU has registers for. Vectors past the last repeat it.
INLINE void project_rows(const Stage *stage, Tile *t, int first_row, int first_column) {
    enum { ROWS = PROJECTED_AT_ONCE / 2, COLUMNS = PROJECTED_AT_ONCE };
    const int last = t->sample->subspace.count - 1;
    const dvec *x[ROWS], *y[COLUMNS];
    dvec sum[ROWS * COLUMNS];
    EACH_UNROLLED(i, ROWS) x[i] = x_vector(stage, t, first_row + i < last ? first_row + i : last);
    EACH_UNROLLED(j, COLUMNS) y[j] = y_vector(stage, t, first_column + j < last ? first_column + j : last);
    EACH_UNROLLED(k, ROWS * COLUMNS) sum[k] = d_splat(0);
    EACH_ITEM(v, state_vectors(stage))
        EACH_UNROLLED(k, ROWS * COLUMNS) sum[k] += x[k / COLUMNS][v] * y[k % COLUMNS][v];
    double share[ROWS * COLUMNS];
    EACH_UNROLLED(k, ROWS * COLUMNS) share[k] = d_total(sum[k]);
    put_sums(stage, t, projection_slot(first_row, first_column), share, ROWS * COLUMNS);
}

// x_i.y_j for j <= i. The slower vector of the two is the one that L has acted on, which keeps the entry's digits.
INLINE void project_on_subspace(const Stage *stage, Tile *t) {
    const int count = t->sample->subspace.count;
    KEEP_ROLLED
    for (int column = 0; column < count; column += PROJECTED_AT_ONCE) {
        KEEP_ROLLED
        for (int row = column; row < count; row += PROJECTED_AT_ONCE / 2) project_rows(stage, t, row, column);
    }
}

// X = the Ritz vectors, by way of Y.
INLINE void rotate_subspace(const Stage *stage, Tile *t) {
    const int count = t->sample->subspace.count;
    EACH_ITEM(v, state_vectors(stage)) {
        KEEP_ROLLED
        for (int first = 0; first < count; first += ROTATED_AT_ONCE) {
            const double *coefficient = ARRAY(double, small.rotation) + rotation_slot(count, 0, first);
            dvec sum[ROTATED_AT_ONCE];
            EACH_UNROLLED(k, ROTATED_AT_ONCE) sum[k] = d_splat(0);
            EACH_OF_FEW(i, count) {
                const dvec old = x_vector(stage, t, i)[v];
                EACH_UNROLLED(k, ROTATED_AT_ONCE) sum[k] += coefficient[i * ROTATED_AT_ONCE + k] * old;
            }
            EACH_UNROLLED(k, ROTATED_AT_ONCE)
                if (first + k < count) y_vector(stage, t, first + k)[v] = sum[k];
        }
        EACH_OF_FEW(j, count) x_vector(stage, t, j)[v] = y_vector(stage, t, j)[v];
    }
}
