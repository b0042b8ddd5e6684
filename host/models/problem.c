// Allocates and frees problems, and checks what callers give for them.
#include "models/problem.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static void copy_sample(const Problem *problem, uint64_t sample, double *input, double *workspace) {
    (void)workspace;
    memcpy(input, (const double *)problem->model + sample * problem->energy.input_size,
           problem->energy.input_size * sizeof *input);
}

Problem *bare_problem(Space space, Energy energy) {
    Problem *problem = malloc(sizeof *problem);
    if (problem)
        *problem = (Problem){.space = space, .energy = energy, .states = space.true_states, .some_unfolded = true};
    return problem;
}

// It takes the model over, which is NULL if that found no memory.
static Problem *new_problem(Space space, Energy energy, Filler *fill, void *model) {
    Problem *problem = model ? bare_problem(space, energy) : NULL;
    if (!problem) {
        free(model);
        return NULL;
    }
    problem->fill = fill;
    problem->model = model;
    problem->free_model = free;
    return problem;
}

Problem *stored_problem(Space space, Energy energy, size_t count) {
    Problem *problem = new_problem(space, energy, copy_sample, calloc(count, energy.input_size * sizeof(double)));
    if (problem) problem->samples = count;
    return problem;
}

Problem *drawn_problem(Space space, Energy energy, Filler *fill, const void *ensemble, size_t ensemble_bytes) {
    void *copy = malloc(ensemble_bytes);
    if (copy) memcpy(copy, ensemble, ensemble_bytes);
    return new_problem(space, energy, fill, copy);
}

void free_problem(Problem *problem) {
    if (!problem) return;
    if (problem->model) problem->free_model(problem->model);
    free(problem->named.state);
    free((double *)problem->observable.values);
    free(problem->network.ends);
    free(problem->network.conductance);
    free(problem->network.attempt);
    free(problem->driven.rate);
    free(problem->driven.node_of_state);
    free(problem);
}

double *new_workspace(const Problem *problem) { return aligned_alloc(64, (problem->workspace_size / 8 + 1) * 64); }

teq_status check_boundary(teq_boundary boundary, Error *error) {
    return boundary == TEQ_REFLECTING || boundary == TEQ_PERIODIC ? TEQ_OK
                                                                  : fail(error, TEQ_INVALID, "unknown boundary");
}

teq_status check_energies(const double *energies, size_t count, size_t states, Error *error) {
    if (count == 0 || !energies) return fail(error, TEQ_INVALID, "there are no energies");
    for (size_t i = 0; i < count * states; i++)
        if (!isfinite(energies[i]))
            return fail(error, TEQ_INVALID, "energy %zu of sample %zu is not finite", i % states, i / states);
    return TEQ_OK;
}
