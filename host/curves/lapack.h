// The routines of LAPACK that teq calls. Matrices are by columns, and the last argument is the length of the letter.
#pragma once
#include <stddef.h>

// The singular values of a bidiagonal matrix, each to its own digits.
void dbdsqr_(const char *uplo, const int *n, const int *ncvt, const int *nru, const int *ncc, double *d, double *e,
             double *vt, const int *ldvt, double *u, const int *ldu, double *c, const int *ldc, double *work, int *info,
             size_t letters);
// Linear least squares.
void dgels_(const char *trans, const int *m, const int *n, const int *nrhs, double *a, const int *lda, double *b,
            const int *ldb, double *work, const int *lwork, int *info, size_t letters);
