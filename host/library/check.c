// Cases with known answers, which tell whether a device can be trusted.
#include <math.h>
#include <stdlib.h>

#include "library/solver.h"

static teq_status expect(teq_solver *solver, teq_problem *problem, uint64_t sample, double level, const char *what) {
    teq_result result;
    teq_status status = problem ? teq_solve(solver, problem, sample, 1, &result, NULL, NULL) : TEQ_NO_MEMORY;
    if (!status && !(result.flag == TEQ_FLAG_OK && fabs(result.e1 / level - 1) < 2e-8))
        status = fail(&solver->error, TEQ_DEVICE, "%s gave E1 = %.12g (%s), and the answer is %.12g", what, result.e1,
                      teq_flag_name((teq_flag)result.flag), level);
    teq_problem_free(problem);
    return status;
}

// Glauber's ring: E1 = 1 - tanh(2 / T).
static teq_status check_ring(teq_solver *solver, int spins, double temperature) {
    double couplings[MAX_SPINS * MAX_SPINS] = {0};
    for (int i = 0; i + 1 < spins; i++) couplings[i * spins + i + 1] = 1;
    couplings[spins - 1] = 1;
    teq_problem *ring;
    teq_set_rule(solver, TEQ_GLAUBER);
    teq_set_temperature(solver, temperature);
    teq_problem_ising(solver, spins, 1, couplings, &ring);
    return expect(solver, ring, 0, 2 / (exp(4 / temperature) + 1), "a ring of spins");
}

static teq_status check_flat_walk(teq_solver *solver) {
    enum { ROWS = 5, COLUMNS = 9 };
    const double flat[ROWS * COLUMNS] = {0};
    teq_problem *walk;
    teq_set_rule(solver, TEQ_METROPOLIS);
    teq_problem_potential(solver, ROWS, COLUMNS, TEQ_REFLECTING, 1, flat, &walk);
    return expect(solver, walk, 0, 2 * (1 - cos(M_PI / COLUMNS)), "a free walk");
}

// Three states in a row, with unit rates.
static teq_status check_chain(teq_solver *solver) {
    teq_problem *chain;
    teq_problem_network(solver, 3, (double[]){0, 0, 0}, 2, (int32_t[]){0, 1, 1, 2}, (double[]){0, 0}, &chain);
    return expect(solver, chain, 0, 1, "a chain");
}

// The level is that of a Lanczos solve with the stored matrix.
static teq_status check_sk(teq_solver *solver) {
    teq_problem *sk;
    teq_set_rule(solver, TEQ_METROPOLIS);
    teq_set_temperature(solver, 0.5);
    teq_problem_sk(solver, 16, TEQ_GAUSSIAN, 0, 0, 1, &sk);
    return expect(solver, sk, 1, 0.00713881839063, "an SK sample");
}

teq_status check_devices(const Devices *devices, bool thorough, Error *error) {
    teq_solver *solver = teq_solver_new();
    if (!solver) return out_of_memory(error);
    teq_status status = TEQ_OK;
    for (int i = 0; !status && i < (devices->gpus ? devices->gpus : 1); i++) {
        solver->devices =
            (Devices){.isa = devices->isa, .gpus = devices->gpus > 0, .gpu = {devices->gpu[i]}, .threads = 1};
        solver->chosen = true;
        status = check_ring(solver, 8, 1);
        if (!status) status = check_flat_walk(solver);
        if (!status) status = check_sk(solver);
        if (!status && thorough) status = check_ring(solver, 9, 0.05);
        if (!status && thorough) status = check_chain(solver);
    }
    if (status) *error = solver->error;
    teq_solver_free(solver);
    return status;
}
