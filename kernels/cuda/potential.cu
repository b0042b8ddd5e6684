// Draws the potentials of base/field.h. cuRAND gives the host's own stream of normals, and they are transformed in
// place, in each sample's slab. Two neighbours in a row make one complex point.
#include "cuda/gpu.h"
#include "cuda/normals.cuh"

enum { FIELD_THREADS = 64, POINTS_A_THREAD = 16 };
enum { MOST_POINTS_A_BLOCK = 1 << 16 }; // a larger torus takes many blocks, and so a launch for each step

// The steps are the noise, the transform down the columns, that along the rows, and the energies.
struct FieldLaunch {
    Field field;
    const uint64_t *numbers;
    char *slabs;
    size_t slab_bytes;
    double *energies;
    int first_step, end_step;
    int blocks; // for each sample
};

// One sample, and a thread's place among those that share it.
struct Torus {
    const Field *field;
    uint64_t number;
    Complex *point;
    int pairs; // in a row
    int rank, threads;
};

#define EACH_OF_TORUS(i, count) for (int i = torus.rank; i < (count); i += torus.threads)

INLINE Complex draw_pair(const Torus &torus, int pair) {
    const double2 normal = draw_normal_pair(torus.field->seed, torus.number, torus.field->stream, (uint32_t)pair);
    return complex_of(normal.x, normal.y);
}

// The pair after the torus's own is the tilt.
INLINE void draw_noise(const Torus &torus) {
    const int points = torus.field->period * torus.pairs;
    EACH_OF_TORUS(pair, points + 1) {
        const double *amplitude = amplitudes_of_row(torus.field, pair / torus.pairs);
        const int column = 2 * (pair % torus.pairs);
        const Complex normal = draw_pair(torus, pair);
        torus.point[pair] = pair == points
                                ? normal
                                : complex_of(amplitude[distance_on_torus(torus.field, column)] * normal.re,
                                             amplitude[distance_on_torus(torus.field, column + 1)] * normal.im);
    }
}

// Butterfly `index` of a line whose points are `stride` apart.
INLINE void mix(int radix, const Fourier *f, int gap, Complex *line, int stride, int index) {
    const int offset = index % gap;
    Complex *first = line + (ptrdiff_t)((index - offset) * radix + offset) * stride, twiddle[LARGEST_RADIX];
    if (gap == 1) {
        butterfly(radix, &first->re, &first->im, 2 * (ptrdiff_t)stride, nullptr);
        return;
    }
    find_twiddles(f, radix, gap, offset, twiddle);
    butterfly(radix, &first->re, &first->im, 2 * (ptrdiff_t)gap * stride, twiddle);
}

INLINE void step_down(int radix, const Torus &torus, int gap) {
    const Fourier *f = &torus.field->down;
    EACH_OF_TORUS(i, f->length / radix * torus.pairs)
        mix(radix, f, gap, torus.point + i % torus.pairs, torus.pairs, i / torus.pairs);
}

// Of a frequency between -period and period.
INLINE Complex *row_of_frequency(const Torus &torus, int x) {
    return torus.point + (ptrdiff_t)torus.field->down.place[x < 0 ? x + torus.field->period : x] * torus.pairs;
}

// Only the lattice's frequencies, and their opposites, are wanted.
INLINE void step_along(int radix, const Torus &torus, int gap) {
    const Field *field = torus.field;
    const int a_row = torus.pairs / radix, wanted = 2 * field->side - 1;
    EACH_OF_TORUS(i, (wanted < field->period ? wanted : field->period) * a_row)
        mix(radix, &field->along, gap, row_of_frequency(torus, field->side - 1 - i / a_row), 1, i % a_row);
}

INLINE void write_energies(const Torus &torus, double *energy) {
    const Field *field = torus.field;
    const Complex tilt = torus.point[field->period * torus.pairs];
    EACH_OF_TORUS(site, field->side * field->side) {
        const int x = site / field->side, y = site % field->side;
        const Complex own = row_of_frequency(torus, x)[field->along.place[y < torus.pairs ? y : 0]];
        const Complex opposite = row_of_frequency(torus, -x)[field->along.place[y ? torus.pairs - y : 0]];
        energy[site] = energy_of_site(field, real_transform(own, opposite, field->down.root[y]), tilt, x, y);
    }
}

extern "C" __global__ void __launch_bounds__(FIELD_THREADS, 8)
    kernel_draw_field(const __grid_constant__ FieldLaunch launch) {
    const Field *field = &launch.field;
    const size_t index = blockIdx.x / launch.blocks;
    const Torus torus = {field,
                         launch.numbers[index],
                         reinterpret_cast<Complex *>(launch.slabs + index * launch.slab_bytes),
                         field->along.length,
                         (int)(blockIdx.x % launch.blocks * FIELD_THREADS + threadIdx.x),
                         launch.blocks * FIELD_THREADS};
    for (int step = launch.first_step; step < launch.end_step; step++) {
        const int down = step - 1, along = down - field->down.steps;
        if (step == 0)
            draw_noise(torus);
        else if (along < 0)
            WITH_RADIX(field->down.step[down].radix, step_down, torus, field->down.step[down].gap);
        else if (along < field->along.steps)
            WITH_RADIX(field->along.step[along].radix, step_along, torus, field->along.step[along].gap);
        else
            write_energies(torus, launch.energies + index * field->side * field->side);
        __syncthreads();
    }
}

void launch_field(Gpu *gpu, const Stage *stage, const Batch *batch, const Field *field) {
    const int steps = field->down.steps + field->along.steps + 2, points = field->period * field->along.length;
    const int blocks = points <= MOST_POINTS_A_BLOCK ? 1 : points / (FIELD_THREADS * POINTS_A_THREAD);
    FieldLaunch launch = {*field,
                          static_cast<const uint64_t *>(batch->drawn_from),
                          batch->slabs,
                          stage->slab_bytes,
                          const_cast<double *>(batch->inputs),
                          0,
                          0,
                          blocks};
    for (; launch.first_step < steps; launch.first_step = launch.end_step) {
        launch.end_step = blocks == 1 ? steps : launch.first_step + 1;
        start_kernel(gpu, "drawing potentials", {(size_t)batch->count * blocks, FIELD_THREADS}, kernel_draw_field,
                     launch);
    }
}
