// The small eigenproblem of a Rayleigh-Ritz step.
#pragma once
#include <stdbool.h>

// Solves K q = theta M q. It reads the lower triangles, by columns, and spoils M. The q, with q.Mq = 1, take the place
// of K's columns, and `theta` rises. `work` has room for PENCIL_WORK values for each row. False if M is nearly
// singular.
bool solve_pencil(int n, double *K, double *M, double *theta, double *work);
enum { PENCIL_WORK = 4 };
