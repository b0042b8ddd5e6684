// The routines of LAPACK that teq calls. Matrices are by columns, and the last arguments are the lengths of the words.
#pragma once
#include <stddef.h>

// The singular values of a bidiagonal matrix, each to its own digits.
void dbdsqr_(const char *uplo, const int *n, const int *ncvt, const int *nru, const int *ncc, double *d, double *e,
             double *vt, const int *ldvt, double *u, const int *ldu, double *c, const int *ldc, double *work, int *info,
             size_t letters);
// The QR factors of a matrix, and the solve with a triangular one.
void dgeqr2_(const int *m, const int *n, double *a, const int *lda, double *tau, double *work, int *info);
void dtrsv_(const char *uplo, const char *trans, const char *diag, const int *n, const double *a, const int *lda,
            double *x, const int *incx, size_t uplo_letters, size_t trans_letters, size_t diag_letters);
// The symmetric eigenproblem A x = lambda B x, for a positive B.
void dsygv_(const int *itype, const char *jobz, const char *uplo, const int *n, double *a, const int *lda, double *b,
            const int *ldb, double *w, double *work, const int *lwork, int *info, size_t jobz_letters,
            size_t uplo_letters);
// LAPACK calls this for a wrong argument.
void xerbla_(const char *routine, const int *argument, size_t letters);
