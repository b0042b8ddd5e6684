// Ising models: Sherrington-Kirkpatrick samples, and the caller's own couplings.
#include <math.h>
#include <stdlib.h>

#include "models/models.h"
#include "models/random.h"

#define MILD_ORDER 3.0 // a larger mean or field swamps the random couplings, and leaves the spins nearly alike or free
#define CALIBRATED_FIELD 1.0 // the strongest that the sweeps for the red-black scheme's early stop have had

typedef struct {
    teq_disorder disorder;
    double mean, field;
    uint64_t seed;
} Ensemble;

static Space cube_of(int spins) {
    return (Space){.kind = SPACE_CUBE, .true_states = (size_t)1 << spins, .spins = spins};
}

// With nothing known of the couplings. SK has about e^(0.2 N) local minima.
static Energy couplings_of(int spins) {
    return (Energy){.kind = ENERGY_COUPLINGS,
                    .input_size = (size_t)spins * spins,
                    .minima = exp(0.2 * spins) + 2,
                    .plateaus = true};
}

static bool has_no_field(const teq_problem *problem, const double *couplings) {
    const int n = problem->space.spins;
    for (int i = 0; i < n; i++)
        if (couplings[i * n + i] != 0) return false;
    return true;
}

static void fill_sk(const teq_problem *problem, uint64_t sample, double *coupling, double *workspace) {
    (void)workspace;
    const Ensemble *ensemble = problem->model;
    const int n = problem->space.spins;
    const double mean = ensemble->mean / (n - 1), scale = 1 / sqrt(n - 1);
    double normal[MAX_SPINS * (MAX_SPINS - 1) / 2];
    draw_normals(&(Stream){ensemble->seed, sample, n, PURPOSE_COUPLINGS}, 0, (size_t)n * (n - 1) / 2, normal);
    for (int i = 0, pair = 0; i < n; i++)
        for (int j = i + 1; j < n; j++, pair++) {
            const double g = ensemble->disorder == TEQ_BIMODAL ? copysign(1, normal[pair]) : normal[pair];
            coupling[i * n + j] = coupling[j * n + i] = mean + g * scale;
        }
    if (ensemble->field) draw_normals(&(Stream){ensemble->seed, sample, n, PURPOSE_FIELDS}, 0, (size_t)n, normal);
    for (int i = 0; i < n; i++) coupling[i * n + i] = ensemble->field ? ensemble->field * normal[i] : 0;
}

// Basin links hold a state's index and one bit more in 32 bits.
static teq_status check_spins(int spins, int fewest, bool field, Error *error) {
    if (spins < fewest) return fail(error, TEQ_INVALID, "%d spins are too few: the least is %d", spins, fewest);
    if (spins <= MAX_SPINS - field) return TEQ_OK;
    return fail(error, TEQ_INVALID,
                "%d spins are too many: teq takes at most %d, or %d with a field, and memory may allow fewer", spins,
                MAX_SPINS, MAX_SPINS - 1);
}

teq_status make_sk(int spins, teq_disorder disorder, double mean, double field, uint64_t seed, teq_problem **problem,
                   Error *error) {
    if (disorder != TEQ_GAUSSIAN && disorder != TEQ_BIMODAL) return fail(error, TEQ_INVALID, "unknown disorder");
    if (!isfinite(mean) || !isfinite(field) || field < 0)
        return fail(error, TEQ_INVALID, "the mean must be finite, and the field finite and not negative");
    const teq_status status = check_spins(spins, 2, field != 0, error);
    if (status) return status;
    Ensemble *ensemble = malloc(sizeof *ensemble);
    if (!ensemble || !(*problem = malloc(sizeof **problem))) {
        free(ensemble);
        return out_of_memory(error);
    }
    *ensemble = (Ensemble){disorder, mean, field, seed};
    **problem = (teq_problem){.space = cube_of(spins),
                              .energy = couplings_of(spins),
                              .states = UINT64_C(1) << spins,
                              .folds = has_no_field,
                              .some_folded = field == 0,
                              .some_unfolded = field != 0,
                              .fill = fill_sk,
                              .model = ensemble,
                              .free_model = free};
    Energy *energy = &(*problem)->energy;
    const bool disorder_matters = fabs(mean) <= MILD_ORDER && field <= MILD_ORDER;
    energy->levels_apart = disorder == TEQ_GAUSSIAN ? disorder_matters : mean == 0 && field == 0;
    energy->calibrated = disorder == TEQ_GAUSSIAN && mean == 0 && field <= CALIBRATED_FIELD;
    energy->plateaus = disorder == TEQ_BIMODAL;
    return TEQ_OK;
}

static teq_status copy_couplings(teq_problem *problem, const double *couplings, Error *error) {
    const int n = problem->space.spins;
    double *copy = problem->model;
    problem->some_unfolded = false;
    for (size_t sample = 0; sample < problem->samples;
         sample++, couplings += problem->energy.input_size, copy += problem->energy.input_size) {
        for (int i = 0; i < n; i++)
            for (int j = i; j < n; j++)
                if (!isfinite(copy[i * n + j] = copy[j * n + i] = couplings[i * n + j]))
                    return fail(error, TEQ_INVALID, "coupling (%d, %d) of sample %zu is not finite", i, j, sample);
        *(has_no_field(problem, copy) ? &problem->some_folded : &problem->some_unfolded) = true;
    }
    return check_spins(n, 1, problem->some_unfolded, error);
}

teq_status make_ising(int spins, size_t count, const double *couplings, teq_problem **problem, Error *error) {
    teq_status status = check_spins(spins, 1, false, error);
    if (status) return status;
    if (count == 0 || !couplings) return fail(error, TEQ_INVALID, "there are no couplings");
    teq_problem *made = stored_problem(cube_of(spins), couplings_of(spins), count);
    if (!made) return out_of_memory(error);
    made->folds = has_no_field;
    status = copy_couplings(made, couplings, error);
    if (spins == 1) made->some_folded = false, made->some_unfolded = true; // a lone spin leaves nothing to fold
    if (status)
        free_problem(made);
    else
        *problem = made;
    return status;
}
