// The Ritz scheme's Ritz step. It makes the basis orthonormal in energy and looks for the largest
// mass, 1 / E, which keeps its accuracy where the smallest E would not.
#pragma once
#include "ritz/jacobi.h"
#include "ritz/operator.h"

#define DEPENDENT 1e-10 // a vector with less of its energy outside the span of the others is dropped

typedef double Square[WIDE_BASIS][WIDE_BASIS];

INLINE double bilinear(const Square form, const double *x, const double *y, int n) {
    double sum = 0;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) sum += x[i] * form[i][j] * y[j];
    return sum;
}

// Gram-Schmidt on coefficients. Returns how many rows of `frame` it filled.
INLINE int orthonormal_frame(const Square energy, int n, Square frame) {
    int size = 0;
    for (int i = 0; i < n; i++) {
        double *row = frame[size];
        for (int j = 0; j < n; j++) row[j] = j == i;
        for (int k = 0; k < size; k++) {
            const double overlap = bilinear(energy, frame[k], row, i + 1);
            for (int j = 0; j < i; j++) row[j] -= overlap * frame[k][j];
        }
        const double rest = bilinear(energy, row, row, i + 1);
        if (!(rest > DEPENDENT)) continue;
        const double scale = 1 / sqrt(rest);
        for (int j = 0; j <= i; j++) row[j] *= scale;
        size++;
    }
    return size;
}

INLINE void find_least_mixture(const Stage *stage, Tile *t) {
    const int n = stage->basis;
    const double level = t->sample->level;
    Square energy, mass, frame, reduced, turn;
    double scale[WIDE_BASIS];
    for (int i = 0; i < n; i++) {
        const double own = get_sum(stage, t, triangle(i) + i);
        scale[i] = own > 0 ? 1 / sqrt(own) : 0;
        for (int j = 0; j <= i; j++) {
            energy[i][j] = energy[j][i] = get_sum(stage, t, triangle(i) + j) * scale[i] * scale[j];
            mass[i][j] = mass[j][i] = get_sum(stage, t, triangle(n) + triangle(i) + j) * scale[i] * level * scale[j];
        }
    }
    const int size = orthonormal_frame(energy, n, frame);
    for (int i = 0; i < size; i++)
        for (int j = 0; j <= i; j++) reduced[i][j] = reduced[j][i] = bilinear(mass, frame[i], frame[j], n);
    jacobi(&reduced[0][0], &turn[0][0], size, WIDE_BASIS);

    double norm = 0; // gives f unit mass, and the kept vectors its energy
    for (int k = 0; k < n - 2; k++) {
        int slowest = 0;
        for (int i = 1; i < size; i++) slowest = reduced[i][i] > reduced[slowest][slowest] ? i : slowest;
        if (k == 0 && size > 0) norm = sqrt(level / reduced[slowest][slowest]);
        for (int j = 0; j < n; j++) {
            double sum = 0;
            for (int i = 0; k < size && i < size; i++) sum += turn[slowest][i] * frame[i][j];
            ARRAY(double, small.mixture)[k * WIDE_BASIS + j] = sum * (norm * scale[j]);
        }
        reduced[slowest][slowest] = -INFINITY;
    }
    t->sample->steps++;
    t->outcome->iterations++;
}

INLINE void ritz_step(const Stage *stage, Tile *t) {
    is_relaxing(stage, t->sample) ? relaxation_step(stage, t) : find_least_mixture(stage, t);
}
