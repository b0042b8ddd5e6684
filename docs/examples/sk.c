// The mean barrier of 1000 SK samples. Build with: cc sk.c $(pkg-config --cflags --libs teq) -lm
#include <math.h>
#include <stdio.h>
#include <teq.h>

enum { SPINS = 10, SAMPLES = 1000 };

int main(void) {
    static teq_result results[SAMPLES];
    teq_solver *solver = teq_solver_new();
    teq_problem *problem = NULL;
    const int failed = teq_set_temperature(solver, 0.5) ||
                       teq_problem_sk(solver, SPINS, TEQ_GAUSSIAN, 0, 0, 1, &problem) ||
                       teq_solve(solver, problem, 0, SAMPLES, results, NULL, NULL);
    if (failed) {
        fprintf(stderr, "%s\n", teq_error(solver));
    } else {
        double sum = 0;
        int flagged = 0;
        for (int i = 0; i < SAMPLES; i++) {
            sum -= log(results[i].e1);
            flagged += results[i].flag != TEQ_FLAG_OK;
        }
        printf("first E1 %.9f, mean barrier %.3f, %d flagged\n", results[0].e1, sum / SAMPLES, flagged);
    }
    teq_problem_free(problem);
    teq_solver_free(solver);
    return failed;
}
