// Finds the leading eigenvectors of the couplings J.
// Orthogonal iteration on (J + shift)^(2^SQUARINGS), where the shift makes the largest eigenvalues dominant.
#include "estimate/eigenvectors.h"

#include <math.h>
#include <string.h>

enum { SQUARINGS = 3, ITERATIONS = 30 };

typedef double Matrix[MOST_SAMPLED_SPINS][MOST_SAMPLED_SPINS];

static double dot(const double *x, const double *y, int n) {
    double sum = 0;
    for (int i = 0; i < n; i++) sum += x[i] * y[i];
    return sum;
}

// Of a symmetric matrix.
static void square(Matrix m, int n) {
    Matrix product;
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++) product[i][j] = product[j][i] = dot(m[i], m[j], n);
    for (int i = 0; i < n; i++) memcpy(m[i], product[i], n * sizeof(double));
}

// The fields are left out. The shift is Gershgorin's bound on the eigenvalues, which is also the unit.
static void raise_couplings(Matrix power, const Landscape *landscape) {
    const int n = landscape->spins;
    double shift = 0;
    for (int i = 0; i < n; i++) {
        double sum = 0;
        for (int j = 0; j < n; j++) sum += i == j ? 0 : fabs(landscape->coupling[i * n + j]);
        shift = fmax(shift, sum);
    }
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) power[i][j] = i == j ? 1 : shift > 0 ? landscape->coupling[i * n + j] / shift : 0;
    for (int k = 0; k < SQUARINGS; k++) square(power, n);
}

static void orthonormalise(double (*vector)[MOST_SAMPLED_SPINS], int k, int n) {
    for (int earlier = 0; earlier < k; earlier++) {
        const double overlap = dot(vector[k], vector[earlier], n);
        for (int i = 0; i < n; i++) vector[k][i] -= overlap * vector[earlier][i];
    }
    const double norm = sqrt(dot(vector[k], vector[k], n));
    for (int i = 0; norm > 0 && i < n; i++) vector[k][i] /= norm;
}

void find_leading_eigenvectors(double (*vector)[MOST_SAMPLED_SPINS], int count, Landscape *landscape) {
    const int n = landscape->spins;
    Matrix power;
    raise_couplings(power, landscape);
    for (int k = 0; k < count; k++)
        for (int i = 0; i < n; i++) vector[k][i] = draw_share(landscape) - 0.5;
    for (int iteration = 0; iteration < ITERATIONS; iteration++)
        for (int k = 0; k < count; k++) {
            double product[MOST_SAMPLED_SPINS];
            for (int i = 0; i < n; i++) product[i] = dot(power[i], vector[k], n);
            memcpy(vector[k], product, n * sizeof(double));
            orthonormalise(vector, k, n);
        }
}
