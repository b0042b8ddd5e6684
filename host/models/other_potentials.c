// Draws random potentials in one and in three dimensions.
// On a line the steps are stationary, and are summed. A cube takes Stein's embedding, as a square does.
#include "models/other_potentials.h"

#include <stdlib.h>

#include "models/stein.h"
#include "models/torus.h"

typedef struct {
    Torus torus;
    uint64_t seed;
    double slope; // of a cube
} Ensemble;

static void free_ensemble(void *ensemble) {
    free_torus(&((Ensemble *)ensemble)->torus);
    free(ensemble);
}

static Ensemble *add_ensemble(Problem *problem, Filler *fill, uint64_t seed) {
    Ensemble *e = problem->model = calloc(1, sizeof *e);
    problem->fill = fill;
    problem->free_model = free_ensemble;
    if (e) e->seed = seed;
    return e;
}

// ((k + 1)^2H - 2 k^2H + (k - 1)^2H) / 2, in a form that keeps its digits at a large k.
static double covariance_of_steps(const void *hurst, int period, const int *distance) {
    (void)period;
    const double alpha = 2 * *(const double *)hurst, k = *distance;
    return k == 0 ? 1 : pow(k, alpha) * (expm1(alpha * log1p(1 / k)) + expm1(alpha * log1p(-1 / k))) / 2;
}

static void fill_line(const Problem *problem, uint64_t sample, double *energy, double *workspace) {
    const Ensemble *e = problem->model;
    const int side = problem->space.columns;
    energy[0] = 0;
    draw_on_torus(&e->torus, &(Stream){e->seed, sample, side, PURPOSE_LINE}, side - 1, energy + 1, workspace);
    for (int x = 1; x < side; x++) energy[x] += energy[x - 1];
}

bool add_line_potentials(Problem *problem, double hurst, uint64_t seed) {
    Ensemble *e = add_ensemble(problem, fill_line, seed);
    if (!e || !make_torus(&e->torus, 1, smooth_period(2 * (problem->space.columns - 1)), covariance_of_steps, &hurst))
        return false;
    problem->workspace_size = torus_workspace(&e->torus);
    return true;
}

typedef struct {
    Covariance stein;
    double step, variance; // a site in units of the diagonal, and the unit of the covariance
} Embedding;

// With the images around the torus.
static double covariance_in_volume(const void *embedding, int period, const int *distance) {
    const Embedding *e = embedding;
    double sum = 0;
    for (int image = 0; image < 8; image++) {
        double square = 0;
        for (int axis = 0; axis < 3; axis++) {
            const double length = image >> axis & 1 ? period - distance[axis] : distance[axis];
            square += length * length;
        }
        sum += covariance_at(&e->stein, e->step * sqrt(square));
    }
    return e->variance * sum;
}

static void fill_volume(const Problem *problem, uint64_t sample, double *energy, double *workspace) {
    const Ensemble *e = problem->model;
    const int side = problem->space.columns;
    const Stream stream = {e->seed, sample, side, PURPOSE_VOLUME};
    double tilt[3];
    draw_on_torus(&e->torus, &stream, side, energy, workspace);
    draw_normals(&stream, e->torus.sites, 3, tilt);
    for (int x = 0; x < side; x++)
        for (int y = 0; y < side; y++)
            for (int z = 0; z < side; z++) *energy++ += e->slope * (tilt[0] * x + tilt[1] * y + tilt[2] * z);
}

bool add_volume_potentials(Problem *problem, double hurst, uint64_t seed) {
    const int side = problem->space.columns;
    const double diagonal = sqrt(3) * (side - 1);
    const Embedding embedding = {stein_covariance(hurst, 3), 1 / diagonal, pow(diagonal, 2 * hurst) / 2};
    const int period = smooth_period(side - 1 + (int)ceil(embedding.stein.reach * diagonal));
    Ensemble *e = add_ensemble(problem, fill_volume, seed);
    if (!e || !make_torus(&e->torus, 3, period, covariance_in_volume, &embedding)) return false;
    e->slope = sqrt(2 * embedding.stein.c2 * embedding.variance) / diagonal;
    problem->workspace_size = torus_workspace(&e->torus);
    return true;
}
