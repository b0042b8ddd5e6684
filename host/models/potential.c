// Stein's covariance has compact support, so it is stationary on a torus somewhat larger than the lattice.
// It differs from the wanted one by a quadratic term, which a random slope makes up.
// docs/results.md says how the random stream maps to the field.
#include "models/potential.h"

#include <fftw3.h>
#include <math.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>

#include "models/random.h"

struct Potential {
    int side, period;
    uint64_t seed;
    double slope;
    double *amplitude; // of each mode up to half the period, both ways
    fftw_plan along_row, down_columns;
};

// FFTW's planner is not thread-safe. Estimated plans are the same in every run.
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

// In units of the lattice's diagonal.
typedef struct {
    double alpha, reach, beta, c0, c2;
} Covariance;

static Covariance stein_covariance(double hurst) {
    Covariance c = {.alpha = 2 * hurst, .reach = hurst <= 0.75 ? 1 : 2};
    c.beta = hurst <= 0.75 ? 0 : c.alpha * (2 - c.alpha) / 18;
    c.c2 = (c.alpha - 4 * c.beta) / 2;
    c.c0 = c.beta + 1 - c.c2;
    return c;
}

static double covariance_at(const Covariance *c, double r) {
    if (r <= 1) return c->c0 - pow(r, c->alpha) + c->c2 * r * r;
    return r < c->reach ? c->beta * pow(c->reach - r, 3) / r : 0;
}

// The least even number from n on with no prime factor above 5.
static int smooth_period(int n) {
    for (n += n % 2;; n += 2) {
        int rest = n;
        for (int prime = 2; prime <= 5; prime++)
            while (rest % prime == 0) rest /= prime;
        if (rest == 1) return n;
    }
}

static size_t padded(size_t doubles) { return (doubles + 7) / 8 * 8; }
static size_t row_size(const Potential *p) { return padded((size_t)p->period + 2); }
static size_t kept_size(const Potential *p) { return padded(2 * (size_t)p->side); }

size_t potential_workspace(const Potential *p) { return 2 * row_size(p) + 2 * (size_t)p->period * kept_size(p); }

static bool find_amplitudes(Potential *p, const Covariance *c, double step) {
    const int half = p->period / 2 + 1;
    double *spectrum = p->amplitude;
    const fftw_plan plan = fftw_plan_r2r_2d(half, half, spectrum, spectrum, FFTW_REDFT00, FFTW_REDFT00, FFTW_ESTIMATE);
    if (!plan) return false;
    for (int x = 0; x < half; x++)
        for (int y = 0; y <= x; y++) {
            double sum = 0;
            for (int image = 0; image < 4; image++)
                sum += covariance_at(c, step * hypot(image & 1 ? p->period - x : x, image & 2 ? p->period - y : y));
            spectrum[(size_t)x * half + y] = spectrum[(size_t)y * half + x] = sum;
        }
    fftw_execute(plan);
    fftw_destroy_plan(plan);
    const double scale = 1 / sqrt(2 * pow(step, c->alpha));
    for (size_t i = 0; i < (size_t)half * half; i++) spectrum[i] = scale * sqrt(fmax(spectrum[i], 0)) / p->period;
    p->slope = scale * sqrt(2 * c->c2) * step;
    return true;
}

// Only `side` columns of the result are wanted, so only those are transformed. Each lands in a row.
static bool make_plans(Potential *p) {
    double *row = aligned_alloc(64, potential_workspace(p) * sizeof(double));
    if (!row) return false;
    fftw_complex *spectrum = (fftw_complex *)(row + row_size(p)), *kept = (fftw_complex *)(row + 2 * row_size(p));
    const int stride = (int)kept_size(p) / 2;
    p->along_row = fftw_plan_dft_r2c_1d(p->period, row, spectrum, FFTW_ESTIMATE);
    p->down_columns =
        fftw_plan_many_dft(1, &p->period, p->side, kept, NULL, stride, 1, kept + (size_t)p->period * stride, NULL, 1,
                           p->period, FFTW_FORWARD, FFTW_ESTIMATE);
    free(row);
    return p->along_row && p->down_columns;
}

Potential *new_potential(int side, double hurst, uint64_t seed) {
    Potential *p = malloc(sizeof *p);
    if (!p) return NULL;
    const Covariance covariance = stein_covariance(hurst);
    const double diagonal = M_SQRT2 * (side - 1);
    *p = (Potential){
        .side = side, .period = smooth_period(side - 1 + (int)ceil(covariance.reach * diagonal)), .seed = seed};
    const size_t half = (size_t)p->period / 2 + 1;
    p->amplitude = aligned_alloc(64, padded(half * half) * sizeof(double));
    pthread_mutex_lock(&planner);
    const bool done = p->amplitude && find_amplitudes(p, &covariance, 1 / diagonal) && make_plans(p);
    pthread_mutex_unlock(&planner);
    if (done) return p;
    free_potential(p);
    return NULL;
}

void free_potential(void *potential) {
    Potential *p = potential;
    pthread_mutex_lock(&planner);
    if (p->along_row) fftw_destroy_plan(p->along_row);
    if (p->down_columns) fftw_destroy_plan(p->down_columns);
    pthread_mutex_unlock(&planner);
    free(p->amplitude);
    free(p);
}

// The spectrum is even, so the real plus the imaginary part of the transform of real noise has its covariance.
void draw_potential(const Potential *p, uint64_t sample, double *energy, double *workspace) {
    const Stream stream = {p->seed, sample, p->side, PURPOSE_POTENTIAL};
    const size_t period = (size_t)p->period, half = period / 2, side = (size_t)p->side;
    double *spectrum = workspace + row_size(p), *kept = spectrum + row_size(p), *field = kept + period * kept_size(p);
    double *noise = field; // free until the columns are transformed
    const size_t rows_at_once = kept_size(p) < 8 ? kept_size(p) : 8;
    for (size_t k = 0; k < period; k++) {
        if (k % rows_at_once == 0)
            draw_normals(&stream, k * period, (period - k < rows_at_once ? period - k : rows_at_once) * period, noise);
        const double *amplitude = p->amplitude + (k <= half ? k : period - k) * (half + 1);
        const double *normal = noise + k % rows_at_once * period;
        for (size_t l = 0; l <= half; l++) workspace[l] = amplitude[l] * normal[l];
        for (size_t l = half + 1; l < period; l++) workspace[l] = amplitude[period - l] * normal[l];
        fftw_execute_dft_r2c(p->along_row, workspace, (fftw_complex *)spectrum);
        for (size_t i = 0; i < 2 * side; i++) kept[k * kept_size(p) + i] = spectrum[i];
    }
    fftw_execute_dft(p->down_columns, (fftw_complex *)kept, (fftw_complex *)field);
    double tilt[2];
    draw_normals(&stream, period * period, 2, tilt);
    for (size_t x = 0; x < side; x++)
        for (size_t y = 0; y < side; y++) {
            const double *value = field + 2 * (y * period + x);
            energy[x * side + y] = value[0] + value[1] + p->slope * (tilt[0] * (double)x + tilt[1] * (double)y);
        }
}
