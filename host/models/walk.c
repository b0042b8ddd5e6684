// Random walks on a lattice: in self-affine potentials, and in the caller's own.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "models/models.h"
#include "models/potential.h"

enum { LONGEST_SIDE = 4096, MOST_SITES = LONGEST_SIDE * LONGEST_SIDE };

static teq_status check_lattice(int rows, int columns, teq_boundary boundary, Error *error) {
    if (boundary != TEQ_REFLECTING && boundary != TEQ_PERIODIC) return fail(error, TEQ_INVALID, "unknown boundary");
    if (rows < 1 || columns < 1 || (rows == 1 && columns == 1))
        return fail(error, TEQ_INVALID, "a walk needs two sites or more");
    if ((int64_t)rows * columns <= MOST_SITES) return TEQ_OK;
    return fail(error, TEQ_INVALID, "%d by %d sites are too many: the limit is %d in all, and memory may allow fewer",
                rows, columns, MOST_SITES);
}

static Space lattice_of(int rows, int columns, teq_boundary boundary) {
    return (Space){.kind = SPACE_LATTICE,
                   .true_states = (size_t)rows * columns,
                   .rows = rows,
                   .columns = columns,
                   .periodic = boundary == TEQ_PERIODIC};
}

static void fill_walk(const teq_problem *problem, uint64_t sample, double *energy, double *workspace) {
    draw_potential(problem->field, sample, energy, workspace);
}

teq_status make_walk(int side, double hurst, teq_boundary boundary, uint64_t seed, teq_problem **problem,
                     Error *error) {
    if (!(hurst > 0 && hurst < 1)) return fail(error, TEQ_INVALID, "the Hurst exponent must lie between 0 and 1");
    const teq_status status = check_lattice(side, side, boundary, error);
    if (status) return status;
    teq_problem *made = calloc(1, sizeof *made);
    if (!made || !(made->model = new_potential(side, hurst, seed))) {
        free(made);
        return out_of_memory(error);
    }
    made->space = lattice_of(side, side, boundary);
    made->states = made->space.true_states;
    made->energy = table_of_energies(made->states);
    made->some_unfolded = true;
    made->field = made->model;
    made->fill = fill_walk;
    made->workspace_size = potential_workspace(made->field);
    made->free_model = free_potential;
    *problem = made;
    return TEQ_OK;
}

teq_status make_potential(int rows, int columns, teq_boundary boundary, size_t count, const double *energies,
                          teq_problem **problem, Error *error) {
    const teq_status status = check_lattice(rows, columns, boundary, error);
    if (status) return status;
    const size_t sites = (size_t)rows * columns;
    if (check_energies(energies, count, sites, error)) return TEQ_INVALID;
    *problem = stored_problem(lattice_of(rows, columns, boundary), table_of_energies(sites), count);
    if (!*problem) return out_of_memory(error);
    memcpy((*problem)->model, energies, count * sites * sizeof *energies);
    return TEQ_OK;
}
