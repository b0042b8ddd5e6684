// The fast Fourier transform, for lengths with no prime factor above 5: in place, by decimation in frequency.
// These are its butterflies. The host runs them along SIMD lanes, and a GPU gives each a thread.
#pragma once
#include <stdbool.h>
#include <stddef.h>

#include "base/inline.h"

typedef struct {
    double re, im;
} Complex;

enum { LARGEST_RADIX = 5, MOST_FOURIER_STEPS = 16 };

// A step cuts the line into blocks of radix * gap points, and mixes the points of a block that are `gap` apart.
typedef struct {
    int radix, gap;
} FourierStep;

typedef struct {
    int length, steps;
    FourierStep step[MOST_FOURIER_STEPS];
    const Complex *root; // e^(-2 pi i k / length)
    const int *place;    // where each frequency ends up
} Fourier;

INLINE Complex complex_of(double re, double im) {
    const Complex z = {re, im};
    return z;
}

INLINE Complex plus(Complex a, Complex b) { return complex_of(a.re + b.re, a.im + b.im); }
INLINE Complex minus(Complex a, Complex b) { return complex_of(a.re - b.re, a.im - b.im); }
INLINE Complex times(Complex a, Complex b) { return complex_of(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re); }
INLINE Complex scaled(double x, Complex a) { return complex_of(x * a.re, x * a.im); }
INLINE Complex over_i(Complex a) { return complex_of(a.im, -a.re); }

// Frequencies k and radix - k are even -+ i odd.
INLINE void put_opposites(Complex *x, int k, int radix, Complex even, Complex odd) {
    x[k] = plus(even, over_i(odd));
    x[radix - k] = minus(even, over_i(odd));
}

INLINE void transform_two(Complex *x) {
    const Complex first = x[0];
    x[0] = plus(first, x[1]);
    x[1] = minus(first, x[1]);
}

INLINE void transform_three(Complex *x) {
    const double sine = 0.86602540378443865; // of a third of a turn
    const Complex sum = plus(x[1], x[2]);
    put_opposites(x, 1, 3, minus(x[0], scaled(0.5, sum)), scaled(sine, minus(x[1], x[2])));
    x[0] = plus(x[0], sum);
}

INLINE void transform_four(Complex *x) {
    const Complex even = plus(x[0], x[2]), odd = plus(x[1], x[3]);
    put_opposites(x, 1, 4, minus(x[0], x[2]), minus(x[1], x[3]));
    x[0] = plus(even, odd);
    x[2] = minus(even, odd);
}

INLINE void transform_five(Complex *x) {
    const double cos1 = 0.30901699437494742, cos2 = -0.80901699437494742; // of one and two fifths of a turn
    const double sin1 = 0.95105651629515357, sin2 = 0.58778525229247313;
    const Complex sum1 = plus(x[1], x[4]), sum2 = plus(x[2], x[3]), step1 = minus(x[1], x[4]),
                  step2 = minus(x[2], x[3]);
    put_opposites(x, 1, 5, plus(plus(x[0], scaled(cos1, sum1)), scaled(cos2, sum2)),
                  plus(scaled(sin1, step1), scaled(sin2, step2)));
    put_opposites(x, 2, 5, plus(plus(x[0], scaled(cos2, sum1)), scaled(cos1, sum2)),
                  minus(scaled(sin2, step1), scaled(sin1, step2)));
    x[0] = plus(x[0], plus(sum1, sum2));
}

// Transforms `radix` points that lie `stride` apart. Unless `twiddle` is NULL, frequency k is then turned by
// twiddle[k].
INLINE void butterfly(int radix, double *re, double *im, ptrdiff_t stride, const Complex *twiddle) {
    Complex x[LARGEST_RADIX];
    for (int k = 0; k < radix; k++) x[k] = complex_of(re[k * stride], im[k * stride]);
    switch (radix) {
    case 2: transform_two(x); break;
    case 3: transform_three(x); break;
    case 4: transform_four(x); break;
    default: transform_five(x); break;
    }
    for (int k = 0; k < radix; k++) {
        const Complex turned = twiddle && k ? times(x[k], twiddle[k]) : x[k];
        re[k * stride] = turned.re;
        im[k * stride] = turned.im;
    }
}

// For the butterfly that starts at point `offset` of its block.
INLINE void find_twiddles(const Fourier *f, int radix, int gap, int offset, Complex *twiddle) {
    const int turn = offset * (f->length / (radix * gap));
    for (int k = 0; k < radix; k++) twiddle[k] = f->root[(ptrdiff_t)k * turn];
}

// Makes the radix a constant, as the first argument of `body`.
#define WITH_RADIX(radix, body, ...)                                                                                   \
    do {                                                                                                               \
        switch (radix) {                                                                                               \
        case 2: body(2, __VA_ARGS__); break;                                                                           \
        case 3: body(3, __VA_ARGS__); break;                                                                           \
        case 4: body(4, __VA_ARGS__); break;                                                                           \
        default: body(5, __VA_ARGS__); break;                                                                          \
        }                                                                                                              \
    } while (0)

// A real array is transformed as a complex one of half its width, with each odd column as an imaginary part. This gives
// its F(x, y) from that one's Z(x, y) and Z(-x, -y), and from root y of the whole width.
INLINE Complex real_transform(Complex z, Complex opposite, Complex root) {
    const Complex mirrored = complex_of(opposite.re, -opposite.im);
    return scaled(0.5, plus(plus(z, mirrored), times(root, over_i(minus(z, mirrored)))));
}
