// The life of a problem.
#include "models/problem.h"

#include <stdlib.h>
#include <string.h>

static void copy_sample(const teq_problem *problem, uint64_t sample, double *input, double *workspace) {
    (void)workspace;
    memcpy(input, (const double *)problem->model + sample * problem->energy.input_size,
           problem->energy.input_size * sizeof *input);
}

teq_problem *stored_problem(Space space, Energy energy, size_t count) {
    teq_problem *problem = malloc(sizeof *problem);
    double *inputs = calloc(count, energy.input_size * sizeof *inputs);
    if (!problem || !inputs) {
        free(problem), free(inputs);
        return NULL;
    }
    *problem = (teq_problem){.space = space,
                             .samples = count,
                             .fill = copy_sample,
                             .energy = energy,
                             .states = space.true_states,
                             .some_unfolded = true,
                             .model = inputs,
                             .free_model = free};
    return problem;
}

void free_problem(teq_problem *problem) {
    if (!problem) return;
    if (problem->model) problem->free_model(problem->model);
    free(problem->network.ends);
    free(problem->network.conductance);
    if (problem->structure) problem->free_structure(problem->structure);
    free(problem);
}

double *new_workspace(const teq_problem *problem) { return aligned_alloc(64, (problem->workspace_size / 8 + 1) * 64); }
