// Jacobi's method for small symmetric matrices. Unlike QR, it keeps each eigenvalue's relative accuracy.
#pragma once
#include <math.h>
#include <stdbool.h>

INLINE void rotate(double *x, double *y, double cosine, double sine) {
    const double old = *x;
    *x = cosine * old - sine * *y;
    *y = sine * old + cosine * *y;
}

// Leaves the eigenvalues on the diagonal of `a`, and their vectors in the rows of `vectors`.
INLINE void jacobi(double *a, double *vectors, int n, int stride) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) vectors[i * stride + j] = i == j;
    bool turned = true;
    for (int sweep = 0; turned && sweep < 30; sweep++) {
        turned = false;
        for (int p = 0; p < n; p++)
            for (int q = p + 1; q < n; q++) {
                const double off = a[p * stride + q], first = a[p * stride + p], second = a[q * stride + q];
                if (!(fabs(off) > 1e-17 * sqrt(fabs(first)) * sqrt(fabs(second)))) continue;
                const double ratio = (second - first) / (2 * off);
                const double tangent = copysign(1.0, ratio) / (fabs(ratio) + sqrt(1 + ratio * ratio));
                const double cosine = 1 / sqrt(1 + tangent * tangent), sine = tangent * cosine;
                for (int k = 0; k < n; k++) {
                    rotate(&vectors[p * stride + k], &vectors[q * stride + k], cosine, sine);
                    if (k == p || k == q) continue;
                    rotate(&a[p * stride + k], &a[q * stride + k], cosine, sine);
                    a[k * stride + p] = a[p * stride + k];
                    a[k * stride + q] = a[q * stride + k];
                }
                a[p * stride + p] = first - tangent * off;
                a[q * stride + q] = second + tangent * off;
                a[p * stride + q] = a[q * stride + p] = 0;
                turned = true;
            }
    }
}
