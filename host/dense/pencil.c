// Scales a pencil to a unit diagonal of M, and has LAPACK solve it.
#include "dense/pencil.h"

#include <math.h>

#include "dense/lapack.h"

#define LEAST_PIVOT 1e-7 // of M's Cholesky factor: below it, a vector is lost in the span of the others

// LAPACK's own prints and ends the program, and needs Fortran's runtime for that. The routine's `info` tells as much.
void xerbla_(const char *routine, const int *argument, size_t letters) { (void)routine, (void)argument, (void)letters; }

bool solve_pencil(int n, double *K, double *M, double *theta, double *work) {
    double *scale = work;
    for (int i = 0; i < n; i++) scale[i] = 1 / sqrt(M[i * n + i]);
    for (int j = 0; j < n; j++)
        for (int i = j; i < n; i++) {
            K[j * n + i] = K[j * n + i] * scale[i] * scale[j];
            M[j * n + i] = M[j * n + i] * scale[i] * scale[j];
            if (!isfinite(K[j * n + i] + M[j * n + i])) return false;
        }
    const int plain_form = 1, room = (PENCIL_WORK - 1) * n;
    int failure;
    dsygv_(&plain_form, "V", "L", &n, K, &n, M, &n, theta, work + n, &room, &failure, 1, 1);
    for (int j = 0; j < n; j++) {
        if (failure || !(M[j * n + j] > LEAST_PIVOT)) return false;
        for (int i = 0; i < n; i++) K[j * n + i] *= scale[i];
    }
    return true;
}
