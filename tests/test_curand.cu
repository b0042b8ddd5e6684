// teq's random stream against cuRAND's own code, which runs on the host.
#include <cuda_runtime.h>
#define QUALIFIERS static inline
#include <curand_kernel.h>

#include <cmath>
#include <cstdio>

#include "teq.h"

int main() {
    const int n = 31;
    const unsigned long long names[][2] = {{1, 0}, {0x123456789ABCDEF0, 4294967301}, {~0ULL, ~0ULL}};
    teq_solver *solver = teq_solver_new();
    int faults = 0;
    for (const auto &[seed, sample] : names) {
        teq_problem *problem;
        double couplings[n * n];
        if (teq_problem_sk(solver, n, TEQ_GAUSSIAN, 0, 1, seed, &problem) ||
            teq_problem_sample(solver, problem, sample, couplings))
            return 1;
        for (unsigned long long purpose = 0; purpose < 2; purpose++) {
            curandStatePhilox4_32_10_t state;
            curand_init(seed, sample, 4 * ((16ULL * n + purpose) << 32), &state);
            double2 pair = {};
            for (int i = 0, drawn = 0; i < n; i++)
                for (int j = purpose ? i : i + 1; j < (purpose ? i + 1 : n); j++, drawn++) {
                    if (drawn % 2 == 0) pair = curand_normal2_double(&state);
                    faults += !(fabs(couplings[i * n + j] * (purpose ? 1 : sqrt(n - 1)) -
                                     (drawn % 2 ? pair.y : pair.x)) < 1e-14);
                }
        }
        teq_problem_free(problem);
    }
    teq_solver_free(solver);
    printf("%d normals differ from cuRAND's\n", faults);
    return faults != 0;
}
