// Computes Fourier transforms of real arrays.
// All columns of an array are transformed side by side, so that the loops vectorise. The rows are first made columns.
#include "models/transform.h"

#include <math.h>
#include <stdlib.h>

#include "models/clones.h"

#ifdef __clang__
#define INDEPENDENT
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif

enum { TRANSPOSED_AT_ONCE = 4 }; // no more than the narrowest result has columns

static int place_of(const Fourier *f, int frequency) {
    int place = 0;
    for (const FourierStep *step = f->step; step < f->step + f->steps; frequency /= step++->radix)
        place += frequency % step->radix * step->gap;
    return place;
}

int smooth_period(int n) {
    for (n += n % 2;; n += 2) {
        int rest = n;
        for (int prime = 2; prime <= 5; prime++)
            while (rest % prime == 0) rest /= prime;
        if (rest == 1) return n;
    }
}

bool plan_fourier(Fourier *fourier, int length) {
    Complex *root = malloc(length * sizeof *root);
    int *place = malloc(length * sizeof *place);
    *fourier = (Fourier){.length = length, .root = root, .place = place};
    if (!root || !place) return false;
    for (int gap = length; gap > 1;) {
        const int radix = gap % 4 == 0 ? 4 : gap % 2 == 0 ? 2 : gap % 3 == 0 ? 3 : 5;
        gap /= radix;
        fourier->step[fourier->steps++] = (FourierStep){radix, gap};
    }
    for (int k = 0; k < length; k++) {
        const long double angle = 2 * M_PIl * k / length;
        root[k] = complex_of((double)cosl(angle), -(double)sinl(angle));
        place[k] = place_of(fourier, k);
    }
    return true;
}

void free_fourier(Fourier *fourier) { free((void *)fourier->root), free((void *)fourier->place); }

INLINE void step_columns(int radix, const Fourier *f, int gap, double *re, double *im, ptrdiff_t width) {
    Complex twiddle[LARGEST_RADIX];
    for (int offset = 0; offset < gap; offset++) {
        find_twiddles(f, radix, gap, offset, twiddle);
        for (ptrdiff_t row = offset; row < f->length; row += (ptrdiff_t)radix * gap) {
            INDEPENDENT
            for (ptrdiff_t at = row * width; at < (row + 1) * width; at++)
                butterfly(radix, re + at, im + at, gap * width, twiddle);
        }
    }
}

FOR_EVERY_ISA static void transform_columns(const Fourier *f, double *re, double *im, ptrdiff_t width) {
    for (const FourierStep *step = f->step; step < f->step + f->steps; step++)
        WITH_RADIX(step->radix, step_columns, f, step->gap, re, im, width);
}

size_t square_workspace(int side, int kept) { return (size_t)side * (side + 2 * kept); }

RealSquare square_in(double *workspace, const Fourier *down, const Fourier *along, int kept) {
    const size_t half = (size_t)down->length * along->length;
    double *re = workspace + 2 * half;
    return (RealSquare){down, along, kept, workspace, workspace + half, re, re + (size_t)down->length * kept};
}

// The rows of the kept frequencies, and then those of their opposites.
static void rows_to_columns(const RealSquare *s, const double *from, double *to) {
    const int side = s->down->length, pairs = s->along->length, width = 2 * s->kept;
    for (int next = 0; next < width; next += TRANSPOSED_AT_ONCE) {
        const int first = next + TRANSPOSED_AT_ONCE <= width ? next : width - TRANSPOSED_AT_ONCE;
        const double *row[TRANSPOSED_AT_ONCE];
        for (int i = 0; i < TRANSPOSED_AT_ONCE; i++) {
            const int column = first + i, x = column < s->kept ? column : (side + s->kept - column) % side;
            row[i] = from + (size_t)s->down->place[x] * pairs;
        }
        for (ptrdiff_t m = 0; m < pairs; m++)
            for (int i = 0; i < TRANSPOSED_AT_ONCE; i++) to[m * width + first + i] = row[i][m];
    }
}

void transform_square(const RealSquare *s) {
    transform_columns(s->down, s->even, s->odd, s->along->length);
    rows_to_columns(s, s->even, s->re);
    rows_to_columns(s, s->odd, s->im);
    transform_columns(s->along, s->re, s->im, 2 * (ptrdiff_t)s->kept);
}

double *transform_block(const Fourier *f, int axes, int kept, double *re, double *im, double *out) {
    if (axes == 0) {
        *out = *re + *im;
        return out + 1;
    }
    ptrdiff_t width = 1;
    for (int axis = 1; axis < axes; axis++) width *= f->length;
    transform_columns(f, re, im, width);
    for (int k = 0; k < kept; k++)
        out = transform_block(f, axes - 1, kept, re + f->place[k] * width, im + f->place[k] * width, out);
    return out;
}
