// Fourier transforms of real arrays, on the host.
#pragma once
#include "base/fourier.h"

// The least even number from n on with no prime factor above 5, which is a length that can be planned.
int smooth_period(int n);
// Returns false if out of memory. Either way, call free_fourier.
bool plan_fourier(Fourier *fourier, int length);
void free_fourier(Fourier *fourier);

// Of an array with the length of `fourier` along each axis, which it spoils. Writes the real plus the imaginary part
// for the frequencies below `kept`, and returns the end of those.
double *transform_block(const Fourier *fourier, int axes, int kept, double *re, double *im, double *out);

// Of side down->length, which is twice along->length. Only the frequencies below `kept` are wanted, both ways.
typedef struct {
    const Fourier *down, *along;
    int kept;
    double *even, *odd; // the caller fills in these columns of the array, row by row
    double *re, *im;    // the transform
} RealSquare;

// In doubles.
size_t square_workspace(int side, int kept);
RealSquare square_in(double *workspace, const Fourier *down, const Fourier *along, int kept);
void transform_square(const RealSquare *square);

// F(x, y), for the frequency x down the columns and y along the rows.
static inline Complex transform_at(const RealSquare *s, int x, int y) {
    const int pairs = s->along->length;
    const size_t own = (size_t)s->along->place[y < pairs ? y : 0] * 2 * s->kept + x;
    const size_t opposite = (size_t)s->along->place[y ? pairs - y : 0] * 2 * s->kept + s->kept + x;
    return real_transform(complex_of(s->re[own], s->im[own]), complex_of(s->re[opposite], s->im[opposite]),
                          s->down->root[y]);
}
