// Ising models: Sherrington-Kirkpatrick samples, and the caller's own couplings.
#include <math.h>
#include <stdlib.h>

#include "models/cube.h"
#include "models/models.h"
#include "models/spins.h"

#define MILD_ORDER 3.0 // a larger mean or field swamps the random couplings, and leaves the spins nearly alike or free
#define CALIBRATED_FIELD 1.0 // the strongest that the sweeps for the early stop have had

typedef struct {
    teq_disorder disorder;
    double mean, field;
    uint64_t seed;
} Ensemble;

static bool has_no_field(const Problem *problem, const double *couplings) {
    const int n = problem->space.spins;
    for (int i = 0; i < n; i++)
        if (couplings[i * n + i] != 0) return false;
    return true;
}

void draw_couplings(const Stream *stream, teq_disorder disorder, double mean, double *coupling) {
    const int n = stream->size;
    const double of_a_pair = mean / (n - 1), scale = 1 / sqrt(n - 1);
    double normal[MOST_SAMPLED_SPINS * (MOST_SAMPLED_SPINS - 1) / 2];
    draw_normals(stream, 0, (size_t)n * (n - 1) / 2, normal);
    for (int i = 0, pair = 0; i < n; i++) {
        coupling[i * n + i] = 0;
        for (int j = i + 1; j < n; j++, pair++) {
            const double g = disorder == TEQ_BIMODAL ? copysign(1, normal[pair]) : normal[pair];
            coupling[i * n + j] = coupling[j * n + i] = of_a_pair + g * scale;
        }
    }
}

static void fill_sk(const Problem *problem, uint64_t sample, double *coupling, double *workspace) {
    (void)workspace;
    const Ensemble *ensemble = problem->model;
    const int n = problem->space.spins;
    double normal[MOST_SAMPLED_SPINS];
    draw_couplings(&(Stream){ensemble->seed, sample, n, PURPOSE_COUPLINGS}, ensemble->disorder, ensemble->mean,
                   coupling);
    if (ensemble->field == 0) return;
    draw_normals(&(Stream){ensemble->seed, sample, n, PURPOSE_FIELDS}, 0, (size_t)n, normal);
    for (int i = 0; i < n; i++) coupling[i * n + i] = ensemble->field * normal[i];
}

teq_status make_sk(int spins, teq_disorder disorder, double mean, double field, uint64_t seed, Problem **problem,
                   Error *error) {
    teq_status status = check_disorder(disorder, mean, field, error);
    if (!status) status = check_coupled_spins(spins, 2, error);
    if (status) return status;
    const Ensemble ensemble = {disorder, mean, field, seed};
    *problem = drawn_problem(cube_of(spins), couplings_of(spins), fill_sk, &ensemble, sizeof ensemble);
    if (!*problem) return out_of_memory(error);
    set_folding(*problem, field == 0);
    Energy *energy = &(*problem)->energy;
    const bool disorder_matters = fabs(mean) <= MILD_ORDER && field <= MILD_ORDER;
    energy->levels_apart = disorder == TEQ_GAUSSIAN ? disorder_matters : mean == 0 && field == 0;
    energy->calibrated = disorder == TEQ_GAUSSIAN && mean == 0 && field <= CALIBRATED_FIELD;
    energy->plateaus = disorder == TEQ_BIMODAL;
    return TEQ_OK;
}

static teq_status copy_couplings(Problem *problem, const double *couplings, Error *error) {
    const int n = problem->space.spins;
    double *copy = problem->model;
    for (size_t sample = 0; sample < problem->samples;
         sample++, couplings += problem->energy.input_size, copy += problem->energy.input_size) {
        for (int i = 0; i < n; i++)
            for (int j = i; j < n; j++)
                if (!isfinite(copy[i * n + j] = copy[j * n + i] = couplings[i * n + j]))
                    return fail(error, TEQ_INVALID, "coupling (%d, %d) of sample %zu is not finite", i, j, sample);
    }
    find_folding(problem, has_no_field);
    return TEQ_OK;
}

teq_status make_ising(int spins, size_t count, const double *couplings, Problem **problem, Error *error) {
    teq_status status = check_coupled_spins(spins, 1, error);
    if (status) return status;
    if (count == 0 || !couplings) return fail(error, TEQ_INVALID, "there are no couplings");
    Problem *made = stored_problem(cube_of(spins), couplings_of(spins), count);
    if (!made) return out_of_memory(error);
    status = copy_couplings(made, couplings, error);
    if (status)
        free_problem(made);
    else
        *problem = made;
    return status;
}
