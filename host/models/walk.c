// Random walks on a lattice: in self-affine potentials, and in the caller's own.
#include <string.h>

#include "models/models.h"
#include "models/other_potentials.h"
#include "models/potential.h"

enum { MOST_SITES = 4096 * 4096, MOST_SITES_IN_LAYERS = 100 * 100 * 100 }; // the second's factor takes 5 GiB

static teq_status lattice_of(int layers, int rows, int columns, teq_boundary boundary, Space *space, Error *error) {
    const teq_status status = check_boundary(boundary, error);
    if (status) return status;
    const double sites = (double)layers * rows * columns;
    const int most = layers > 1 ? MOST_SITES_IN_LAYERS : MOST_SITES;
    if (layers < 1 || rows < 1 || columns < 1 || sites == 1)
        return fail(error, TEQ_INVALID, "a walk needs two sites or more");
    if (sites > most)
        return fail(error, TEQ_INVALID,
                    "%.15g sites are too many: a walk%s may have at most %d, and memory may allow fewer", sites,
                    layers > 1 ? " in three dimensions" : "", most);
    *space = (Space){.kind = SPACE_LATTICE,
                     .true_states = (size_t)sites,
                     .layers = layers,
                     .rows = rows,
                     .columns = columns,
                     .periodic = boundary == TEQ_PERIODIC};
    return TEQ_OK;
}

static void fill_square(const Problem *problem, uint64_t sample, double *energy, double *workspace) {
    draw_potential(problem->field, sample, energy, workspace);
}

static bool add_square_potentials(Problem *problem, double hurst, uint64_t seed) {
    problem->field = problem->model = new_potential(problem->space.columns, hurst, seed);
    problem->fill = fill_square;
    problem->free_model = free_potential;
    if (!problem->field) return false;
    problem->workspace_size = potential_workspace(problem->field);
    problem->drawing = (Drawing){DRAW_FIELD, .slab_bytes = torus_bytes(problem->field), .seed = seed};
    return true;
}

teq_status make_walk(int dimensions, int side, double hurst, teq_boundary boundary, uint64_t seed, Problem **problem,
                     Error *error) {
    static bool (*const add_potentials[])(Problem *, double, uint64_t) = {add_line_potentials, add_square_potentials,
                                                                          add_volume_potentials};
    if (dimensions < 1 || dimensions > 3) return fail(error, TEQ_INVALID, "a walk has 1, 2 or 3 dimensions");
    if (!(hurst > 0 && hurst < 1)) return fail(error, TEQ_INVALID, "the Hurst exponent must lie between 0 and 1");
    Space space = {0};
    const teq_status status =
        lattice_of(dimensions > 2 ? side : 1, dimensions > 1 ? side : 1, side, boundary, &space, error);
    if (status) return status;
    Problem *made = bare_problem(space, table_of_energies(space.true_states));
    if (!made || !add_potentials[dimensions - 1](made, hurst, seed)) {
        free_problem(made);
        return out_of_memory(error);
    }
    *problem = made;
    return TEQ_OK;
}

teq_status make_potential(int layers, int rows, int columns, teq_boundary boundary, size_t count,
                          const double *energies, Problem **problem, Error *error) {
    Space space = {0};
    teq_status status = lattice_of(layers, rows, columns, boundary, &space, error);
    if (!status) status = check_energies(energies, count, space.true_states, error);
    if (status) return status;
    *problem = stored_problem(space, table_of_energies(space.true_states), count);
    if (!*problem) return out_of_memory(error);
    memcpy((*problem)->model, energies, count * space.true_states * sizeof *energies);
    return TEQ_OK;
}
