// Computes the steps of Anderson's acceleration.
// The changes are kept orthonormal by Gram-Schmidt, so that the least squares are mere projections.
#include "sparse/anderson.h"

#include <math.h>
#include <stdlib.h>

bool begin_anderson(Anderson *a, size_t size) {
    double *room = malloc((2 + 2 * ANDERSON_WINDOW) * size * sizeof *room);
    *a = (Anderson){.size = size, .last_v = room};
    if (!room) return false;
    a->last_end = room + size;
    a->v_change = room + 2 * size;
    a->end_change = a->v_change + ANDERSON_WINDOW * size;
    return true;
}

static double dot(const double *x, const double *y, size_t size) {
    double sum[4] = {0};
    for (size_t i = 0; i + 4 <= size; i += 4)
        for (size_t lane = 0; lane < 4; lane++) sum[lane] += x[i + lane] * y[i + lane];
    for (size_t i = size - size % 4; i < size; i++) sum[0] += x[i] * y[i];
    return sum[0] + sum[1] + sum[2] + sum[3];
}

static void subtract(double *restrict y, double times, const double *restrict x, size_t size) {
    for (size_t i = 0; i < size; i++) y[i] -= times * x[i];
}

// In place of the oldest.
static void add_change(const Anderson *a, const double *u, const double *v, int kept) {
    const size_t n = a->size, slot = (size_t)(a->seen - 1) % ANDERSON_WINDOW;
    double *v_change = a->v_change + slot * n, *end_change = a->end_change + slot * n;
    for (size_t i = 0; i < n; i++) {
        v_change[i] = v[i] - a->last_v[i];
        end_change[i] = u[i] + v[i] - a->last_end[i];
    }
    for (size_t other = 0; other < (size_t)kept; other++) {
        if (other == slot) continue;
        const double overlap = dot(a->v_change + other * n, v_change, n);
        subtract(v_change, overlap, a->v_change + other * n, n);
        subtract(end_change, overlap, a->end_change + other * n, n);
    }
    const double norm = sqrt(dot(v_change, v_change, n)), scale = norm > 0 ? 1 / norm : 0;
    for (size_t i = 0; i < n; i++) v_change[i] *= scale, end_change[i] *= scale;
}

void accelerate(Anderson *a, const double *u, double *v) {
    const size_t n = a->size;
    const int kept = a->seen < ANDERSON_WINDOW ? a->seen : ANDERSON_WINDOW;
    if (kept) add_change(a, u, v, kept);
    a->seen++;
    for (size_t i = 0; i < n; i++) {
        a->last_v[i] = v[i];
        a->last_end[i] = u[i] + v[i];
    }
    for (int k = 0; k < kept; k++) subtract(v, dot(a->v_change + k * n, a->last_v, n), a->end_change + k * n, n);
}

void free_anderson(Anderson *a) {
    free(a->last_v);
    *a = (Anderson){0};
}
