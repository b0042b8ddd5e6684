// An ensemble of random potentials: filtered noise on a torus, plus a random slope. The host and a GPU both draw from
// it. docs/results.md says how the random stream maps to the field.
#pragma once
#include <stdint.h>

#include "base/fourier.h"

typedef struct {
    int side, period; // of the lattice, and of the torus
    uint64_t seed;
    uint32_t stream; // the second word of Philox's counter
    double slope;
    const double *amplitude; // of each mode up to half the period, both ways
    Fourier down, along;     // a column of the torus, and a row's pairs
} Field;

// What a GPU draws a sample in: the torus, and the tilt.
INLINE size_t torus_bytes(const Field *field) { return ((size_t)field->period * field->period + 2) * sizeof(double); }

// Of a frequency, from zero.
INLINE int distance_on_torus(const Field *field, int k) { return 2 * k <= field->period ? k : field->period - k; }

INLINE const double *amplitudes_of_row(const Field *field, int row) {
    return field->amplitude + (ptrdiff_t)distance_on_torus(field, row) * (field->period / 2 + 1);
}

// The spectrum is even, so the real plus the imaginary part of the transform of real noise has its covariance.
INLINE double energy_of_site(const Field *field, Complex transform, Complex tilt, int x, int y) {
    return transform.re + transform.im + field->slope * (tilt.re * x + tilt.im * y);
}
