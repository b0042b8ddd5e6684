// The potentials of two dimensions, in the steps that a GPU takes too.
#include "models/potential.h"

#include <math.h>
#include <stdlib.h>

#include "models/clones.h"
#include "models/random.h"
#include "models/stein.h"
#include "models/transform.h"

enum { ROWS_AT_ONCE = 8 }; // of noise, which comes cheaper in long runs

// Between the origin and the places up to half the period, with their images around the torus.
static void wrap_covariance(const Field *field, const Covariance *c, double step, double *wrapped) {
    const int period = field->period, half = period / 2 + 1;
    for (int x = 0; x < half; x++)
        for (int y = 0; y <= x; y++) {
            double sum = 0;
            for (int image = 0; image < 4; image++) {
                const double down = image & 1 ? period - x : x, along = image & 2 ? period - y : y;
                sum += covariance_at(c, step * sqrt(down * down + along * along));
            }
            wrapped[(size_t)x * half + y] = wrapped[(size_t)y * half + x] = sum;
        }
}

// Unfolds a row of `amplitude` to the whole period.
INLINE void unfold_row(const Field *field, int row, double *whole) {
    const double *amplitude = amplitudes_of_row(field, row);
    const int period = field->period, half = period / 2;
    for (int l = 0; l <= half; l++) whole[l] = amplitude[l];
    for (int l = half + 1; l < period; l++) whole[l] = amplitude[period - l];
}

// Fills a row of the square with a row of `amplitude`, unfolded in `spare`, times `factor`.
FOR_EVERY_ISA static void fill_row(const Field *field, const RealSquare *square, int row, const double *restrict factor,
                                   double *restrict spare) {
    const ptrdiff_t pairs = field->period / 2;
    double *restrict even = square->even + row * pairs, *restrict odd = square->odd + row * pairs;
    unfold_row(field, row, spare);
    for (ptrdiff_t m = 0; m < pairs; m++) {
        even[m] = spare[2 * m] * factor[2 * m];
        odd[m] = spare[2 * m + 1] * factor[2 * m + 1];
    }
}

static bool find_amplitudes(Field *field, const Covariance *c, double step) {
    const int period = field->period, half = period / 2 + 1;
    double *amplitude = malloc((size_t)half * half * sizeof(double));
    double *workspace = malloc(square_workspace(period, half) * sizeof(double));
    field->amplitude = amplitude;
    if (amplitude && workspace) {
        const RealSquare square = square_in(workspace, &field->down, &field->along, half);
        double *ones = square.re, *spare = square.im;
        for (int l = 0; l < period; l++) ones[l] = 1;
        wrap_covariance(field, c, step, amplitude);
        for (int row = 0; row < period; row++) fill_row(field, &square, row, ones, spare);
        transform_square(&square);
        const double scale = 1 / sqrt(2 * pow(step, c->alpha));
        for (int y = 0; y < half; y++)
            for (int x = 0; x < half; x++) // the spectrum is symmetric
                amplitude[(size_t)y * half + x] = scale * sqrt(fmax(transform_at(&square, x, y).re, 0)) / period;
        field->slope = scale * sqrt(2 * c->c2) * step;
    }
    const bool fits = amplitude && workspace;
    free(workspace);
    return fits;
}

Field *new_potential(int side, double hurst, uint64_t seed) {
    Field *field = malloc(sizeof *field);
    if (!field) return NULL;
    const Covariance covariance = stein_covariance(hurst, 2);
    const double diagonal = M_SQRT2 * (side - 1);
    const int period = smooth_period(side - 1 + (int)ceil(covariance.reach * diagonal));
    *field = (Field){.side = side, .period = period, .seed = seed, .stream = stream_name(side, PURPOSE_POTENTIAL)};
    if (plan_fourier(&field->down, period) && plan_fourier(&field->along, period / 2) &&
        find_amplitudes(field, &covariance, 1 / diagonal))
        return field;
    free_potential(field);
    return NULL;
}

void free_potential(void *potential) {
    Field *field = potential;
    free_fourier(&field->down), free_fourier(&field->along);
    free((void *)field->amplitude);
    free(field);
}

size_t potential_workspace(const Field *field) {
    return square_workspace(field->period, field->side) + (ROWS_AT_ONCE + 1) * (size_t)field->period;
}

void draw_potential(const Field *field, uint64_t sample, double *energy, double *workspace) {
    const Stream stream = {field->seed, sample, field->side, PURPOSE_POTENTIAL};
    const int side = field->side;
    const size_t period = (size_t)field->period;
    const RealSquare square = square_in(workspace, &field->down, &field->along, side);
    double *spare = workspace + square_workspace(field->period, side), *noise = spare + period;
    for (size_t first = 0; first < period; first += ROWS_AT_ONCE) {
        const size_t rows = period - first < ROWS_AT_ONCE ? period - first : ROWS_AT_ONCE;
        draw_normals(&stream, first * period, rows * period, noise);
        for (size_t i = 0; i < rows; i++) fill_row(field, &square, (int)(first + i), noise + i * period, spare);
    }
    transform_square(&square);
    draw_normals(&stream, period * period, 2, noise);
    const Complex tilt = complex_of(noise[0], noise[1]);
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++)
            energy[(size_t)x * side + y] = energy_of_site(field, transform_at(&square, x, y), tilt, x, y);
}
