// Stationary Gaussian noise on a torus of one or three dimensions, with any covariance whose spectrum is positive.
#pragma once
#include <stdbool.h>

#include "models/random.h"
#include "models/transform.h"

typedef struct {
    int axes;
    size_t sites;
    Fourier fourier;
    double *amplitude; // of each mode up to half the period, along each axis
} Torus;

// At a distance along each axis, of up to half the period.
typedef double TorusCovariance(const void *context, int period, const int *distance);

// Returns false if out of memory. Either way, call free_torus.
bool make_torus(Torus *torus, int axes, int period, TorusCovariance *covariance, const void *context);
void free_torus(Torus *torus);
// In doubles.
static inline size_t torus_workspace(const Torus *torus) { return 2 * torus->sites; }
// Writes a corner with `side` sites along each axis. It takes a normal for each site of the torus.
void draw_on_torus(const Torus *torus, const Stream *stream, int side, double *corner, double *workspace);
