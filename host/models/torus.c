// Circulant embedding. The spectrum is even, so the real plus the imaginary part of the transform of real, filtered
// noise has the covariance.
#include "models/torus.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static int half_of(const Torus *t) { return t->fourier.length / 2 + 1; }

// Multiplies each site by the entry of `octant` that mirrors it. Returns the end of the sites.
static double *multiply_mirrored(const Torus *t, int axes, const double *octant, double *site) {
    const int period = t->fourier.length;
    size_t stride = 1;
    for (int axis = 1; axis < axes; axis++) stride *= half_of(t);
    for (int k = 0; k < period; k++) {
        const double *mirrored = octant + (2 * k <= period ? k : period - k) * stride;
        if (axes > 1)
            site = multiply_mirrored(t, axes - 1, mirrored, site);
        else
            *site++ *= *mirrored;
    }
    return site;
}

// The workspace begins with a factor for each site.
static void transform_product(const Torus *t, const double *octant, int kept, double *out, double *workspace) {
    multiply_mirrored(t, t->axes, octant, workspace);
    memset(workspace + t->sites, 0, t->sites * sizeof *workspace);
    transform_block(&t->fourier, t->axes, kept, workspace, workspace + t->sites, out);
}

bool make_torus(Torus *t, int axes, int period, TorusCovariance *covariance, const void *context) {
    *t = (Torus){.axes = axes, .sites = 1};
    if (!plan_fourier(&t->fourier, period)) return false;
    const size_t half = (size_t)half_of(t);
    size_t modes = 1;
    for (int axis = 0; axis < axes; axis++) t->sites *= period, modes *= half;
    t->amplitude = malloc(modes * sizeof(double));
    double *workspace = t->amplitude ? malloc(torus_workspace(t) * sizeof(double)) : NULL;
    if (!workspace) return false;
    for (size_t i = 0; i < modes; i++)
        t->amplitude[i] =
            covariance(context, period, (int[]){(int)(i % half), (int)(i / half % half), (int)(i / half / half)});
    for (size_t x = 0; x < t->sites; x++) workspace[x] = 1;
    transform_product(t, t->amplitude, (int)half, t->amplitude, workspace);
    for (size_t i = 0; i < modes; i++) t->amplitude[i] = sqrt(fmax(t->amplitude[i], 0) / (double)t->sites);
    free(workspace);
    return true;
}

void free_torus(Torus *t) {
    free_fourier(&t->fourier);
    free(t->amplitude);
}

void draw_on_torus(const Torus *t, const Stream *stream, int side, double *corner, double *workspace) {
    draw_normals(stream, 0, t->sites, workspace);
    transform_product(t, t->amplitude, side, corner, workspace);
}
