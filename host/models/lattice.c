// Spins on a lattice, with random bonds and fields: Edwards-Anderson, the ferromagnet and the random-field model.
#include <math.h>
#include <string.h>

#include "models/cube.h"
#include "models/models.h"
#include "models/random.h"

#define MINIMA_RATE 0.25 // about e^(0.25 N) states are stable against one flip, in any dimension

static void fill_lattice(const Problem *problem, uint64_t sample, double *coupling, double *workspace) {
    (void)workspace;
    const LatticeEnsemble *e = problem->model;
    const int n = problem->space.spins;
    double normal[MOST_SAMPLED_SPINS * MOST_LATTICE_AXES];
    memset(coupling, 0, (size_t)n * n * sizeof *coupling);
    draw_normals(&(Stream){e->seed, sample, n, PURPOSE_BONDS}, 0, (size_t)n * e->axes, normal);
    for (int axis = e->axes - 1, stride = 1; axis >= 0; stride *= e->side[axis--]) {
        const int side = e->side[axis];
        for (int i = 0; i < n; i++) {
            const bool is_last = i / stride % side == side - 1;
            if (is_last && (e->boundary != TEQ_PERIODIC || side <= 2)) continue;
            const int j = is_last ? i - (side - 1) * stride : i + stride;
            const double g = normal[i * e->axes + axis];
            coupling[i * n + j] = coupling[j * n + i] =
                e->mean + e->spread * (e->disorder == TEQ_BIMODAL ? copysign(1, g) : g);
        }
    }
    if (e->field) draw_normals(&(Stream){e->seed, sample, n, PURPOSE_FIELDS}, 0, (size_t)n, normal);
    for (int i = 0; e->field && i < n; i++) coupling[i * n + i] = e->field * normal[i];
}

static teq_status count_spins(const LatticeEnsemble *e, int *spins, Error *error) {
    if (e->axes < 1 || e->axes > MOST_LATTICE_AXES)
        return fail(error, TEQ_INVALID, "a lattice has from 1 to %d dimensions", MOST_LATTICE_AXES);
    *spins = 1;
    for (int axis = 0; axis < e->axes; axis++) {
        if (e->side[axis] < 1 || e->side[axis] > MOST_SAMPLED_SPINS)
            return fail(error, TEQ_INVALID, "a lattice's sides must be from 1 to %d", MOST_SAMPLED_SPINS);
        *spins *= e->side[axis];
    }
    return check_coupled_spins(*spins, 2, error);
}

teq_status make_lattice(const LatticeEnsemble *e, Problem **problem, Error *error) {
    teq_status status = check_boundary(e->boundary, error);
    if (status) return status;
    if (!isfinite(e->spread) || e->spread < 0)
        return fail(error, TEQ_INVALID, "the spread must be finite and not negative");
    int spins = 0;
    status = check_disorder(e->disorder, e->mean, e->field, error);
    if (!status) status = count_spins(e, &spins, error);
    if (status) return status;
    Energy energy = couplings_of(spins);
    energy.minima = exp(MINIMA_RATE * spins) + 2;
    *problem = drawn_problem(cube_of(spins), energy, fill_lattice, e, sizeof *e);
    if (!*problem) return out_of_memory(error);
    set_folding(*problem, e->field == 0);
    return TEQ_OK;
}
