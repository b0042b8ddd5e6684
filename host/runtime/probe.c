// Sets up one SK sample as a solve would, and repeats one pass over it.
#include "runtime/probe.h"

#include <math.h>
#include <omp.h>
#include <stdlib.h>

#include "base/indexing.h"
#include "runtime/lean_rows.h"
#include "solver/batch_driver.h"
#include "solver/ladder.h"
#include "solver/levels.h"
#include "solver/symbolic_phase.h"

#include "cg/cg.h"

enum { MOST_REPEATS = 255, MOST_STORED_SPINS = 26, CHECKED_ROWS = 8 };
enum { SWEPT_BYTES = 23 }; // that the three sweeps of a renewal read and write, for each state

typedef struct {
    Driver driver;
    teq_probe probe;
    SparseMatrix matrix;
    double couplings[MAX_SPINS * MAX_SPINS];
    char *stored; // the matrix's arrays
} Probe;

static double *vector_at(const Probe *p, size_t offset) { return (double *)(p->driver.batch.slabs + offset); }

static void run_once(Probe *p) {
    Driver *d = &p->driver;
    const Layout *at = &d->stage->at;
    if (p->probe == TEQ_PROBE_STREAM) run(d, PASS_stream);
    if (p->probe == TEQ_PROBE_DOUBLE_OPERATOR) run(d, PASS_apply_laplacian);
    if (p->probe == TEQ_PROBE_STORED)
        d->backend->multiply(d->backend, &p->matrix, vector_at(p, at->modes), vector_at(p, at->ritz.search));
    if (p->probe == TEQ_PROBE_OPERATOR) {
        run(d, PASS_first_sweep);
        run(d, PASS_black_sweep);
        run(d, PASS_red_sweep);
    }
    d->backend->wait(d->backend);
}

static size_t matrix_bytes(const Stage *stage) {
    return stage->space.states * ((stage->space.spins + 1) * (sizeof(double) + sizeof(int)) + sizeof(int)) +
           sizeof(int);
}

// Row x of L in the odd sector has an entry for each spin, and then the diagonal.
static void find_columns(const Stage *stage, size_t x, int *column) {
    for (int spin = 0; spin < stage->space.spins; spin++) column[spin] = (int)(x ^ flip_mask(&stage->space, spin));
    column[stage->space.spins] = (int)x;
}

// `value` comes with the weight of each column.
static void weights_to_row(const Stage *stage, double *value) {
    const double own = value[stage->space.spins];
    value[stage->space.spins] = 0;
    for (int spin = 0; spin < stage->space.spins; spin++) {
        const double conductance = fmin(own, value[spin]);
        value[spin] = is_fold(&stage->space, spin) ? conductance : -conductance;
        value[stage->space.spins] += conductance;
    }
}

// The values, then the columns, then the row starts.
static void write_matrix(const Stage *stage, const double *weight, char *image) {
    const int degree = stage->space.spins + 1;
    double *value = (double *)image;
    int *column = (int *)(value + stage->space.states * degree), *start = column + stage->space.states * degree;
    for (size_t x = 0; x <= stage->space.states; x++) start[x] = (int)x * degree;
    for (size_t x = 0; x < stage->space.states; x++, value += degree, column += degree) {
        find_columns(stage, x, column);
        for (int k = 0; k < degree; k++) value[k] = weight[column[k]];
        weights_to_row(stage, value);
    }
}

static void fetch(const Probe *p, void *to, size_t offset, size_t bytes) {
    p->driver.backend->download(p->driver.backend, to, p->driver.batch.slabs + offset, bytes);
    p->driver.backend->wait(p->driver.backend);
}

static teq_status store_matrix(Probe *p, Error *error) {
    Backend *backend = p->driver.backend;
    const Stage *stage = p->driver.stage;
    const int states = (int)stage->space.states, entries = states * (stage->space.spins + 1);
    char *image = malloc(matrix_bytes(stage));
    double *weight = calloc(stage->space.states, sizeof(double));
    p->stored = backend->allocate(backend, matrix_bytes(stage));
    const bool fits = image && weight && p->stored;
    if (fits) {
        fetch(p, weight, stage->at.boltzmann, stage->space.states * sizeof(double));
        write_matrix(stage, weight, image);
        backend->upload(backend, p->stored, image, matrix_bytes(stage));
        backend->wait(backend);
        const int *column = (int *)(p->stored + entries * sizeof(double));
        p->matrix = (SparseMatrix){states, states, entries, column + entries, column, (double *)p->stored, NULL};
    }
    free(image), free(weight);
    return fits ? TEQ_OK : out_of_memory(error);
}

static double double_at(const Probe *p, size_t offset, size_t x) {
    double value = NAN;
    fetch(p, &value, offset + x * sizeof value, sizeof value);
    return value;
}

// Entry x of the vector that a product reads, or of the one that it writes.
static double operand_at(const Probe *p, bool written, size_t x) {
    const Stage *stage = p->driver.stage;
    return double_at(p, written ? stage->at.ritz.search : stage->at.modes, x);
}

static bool row_is_right(const Probe *p, size_t x) {
    const Stage *stage = p->driver.stage;
    int column[MAX_SPINS + 1];
    double value[MAX_SPINS + 1], sum = 0, size = 0;
    find_columns(stage, x, column);
    for (int k = 0; k <= stage->space.spins; k++) value[k] = double_at(p, stage->at.boltzmann, (size_t)column[k]);
    weights_to_row(stage, value);
    for (int k = 0; k <= stage->space.spins; k++) {
        const double term = value[k] * operand_at(p, false, (size_t)column[k]);
        sum += term;
        size += fabs(term);
    }
    return fabs(operand_at(p, true, x) - sum) <= 1e-12 * size;
}

static bool sweeps_are_right(Probe *p) {
    const size_t last = p->driver.stage->space.states - 1;
    run_once(p);
    bool right = true;
    for (size_t i = 0; i < CHECKED_ROWS; i++)
        for (size_t first_spin = 0; first_spin < 2; first_spin++) // for both colours
            right =
                right && lean_row_error(&p->driver, p->couplings, last * i / (CHECKED_ROWS - 1) ^ first_spin) < 1e-5;
    return right;
}

// Runs the pass once, and compares it on states of both colours with the rows of the stored matrix.
static bool pass_is_right(Probe *p) {
    const size_t last = p->driver.stage->space.states - 1;
    if (p->probe == TEQ_PROBE_OPERATOR) return sweeps_are_right(p);
    const double streamed = operand_at(p, false, last) + 0.5 * operand_at(p, true, last);
    run_once(p);
    if (p->probe == TEQ_PROBE_STREAM) return operand_at(p, false, last) == streamed;
    bool right = true;
    for (size_t i = 0; i < CHECKED_ROWS; i++) right = right && row_is_right(p, last * i / (CHECKED_ROWS - 1));
    return right;
}

static teq_status time_probe(Probe *p, double seconds, Measurement *result, Error *error) {
    const Stage *stage = p->driver.stage;
    if (is_lean(stage))
        prepare_lean(&p->driver);
    else
        prepare_ritz(&p->driver);
    if (is_lean(stage))
        start_lean(&p->driver);
    else
        start_ritz(&p->driver);
    teq_status status = p->probe == TEQ_PROBE_STORED ? store_matrix(p, error) : TEQ_OK;
    if (!status && !pass_is_right(p)) status = fail(error, TEQ_DEVICE, "the pass to be timed gives a wrong result");
    double time[MOST_REPEATS];
    int repeats = 0;
    for (const double end = omp_get_wtime() + seconds;
         !status && repeats < MOST_REPEATS && (repeats < 3 || omp_get_wtime() < end);) {
        const double start = omp_get_wtime();
        run_once(p);
        time[repeats++] = omp_get_wtime() - start;
    }
    if (p->driver.backend->failure[0]) return fail(error, TEQ_DEVICE, "%s", p->driver.backend->failure);
    if (status) return status;
    qsort(time, repeats, sizeof *time, compare_doubles);
    // Each array once: two read and one written, or the matrix for one of them.
    const double states = (double)stage->space.states, array = states * sizeof(double);
    const double bytes = 2 * array + (p->stored ? (double)matrix_bytes(stage) : array);
    *result = (Measurement){time[repeats / 2], is_lean(stage) ? SWEPT_BYTES * states : bytes};
    return TEQ_OK;
}

teq_status measure_pass(teq_problem *held, const Devices *devices, teq_probe probe, double seconds, Measurement *result,
                        Error *error) {
    const Problem *problem = held->definition;
    const int spins = problem->space.spins;
    if (spins < 6 || spins > (probe == TEQ_PROBE_STORED ? MOST_STORED_SPINS : MOST_NUMBERED_SPINS))
        return fail(error, TEQ_INVALID, "a probe takes 6 to %d spins, and a stored matrix up to %d",
                    MOST_NUMBERED_SPINS, MOST_STORED_SPINS);
    Resources resources;
    Backend *backend;
    teq_status status =
        find_structure(held, false, false) ? find_resources(devices, 0, &resources, error) : out_of_memory(error);
    if (!status) status = open_backend(slot_of(devices, 0, usable_threads(devices)), &backend, error);
    if (status) return status;
    backend->enter(backend);

    const Settings settings = {.temperature = 0.5,
                               .tolerance = 1e-8,
                               .paper = probe != TEQ_PROBE_OPERATOR,
                               .levels = 1,
                               .max_iterations = 9,
                               .never_resident = true};
    Ladder ladder;
    plan_ladder(&ladder, problem, held->structure, &settings, &backend->traits, LADDER_FOLDED);
    const size_t bytes = batch_bytes(ladder.stage, 1),
                 extra = probe == TEQ_PROBE_STORED ? 2 * matrix_bytes(ladder.stage) : 0;
    Placed placed;
    char *arena = place_structure(&placed, backend, problem, held->structure) &&
                          bytes + extra <= usable_memory(devices, &resources)
                      ? backend->allocate(backend, bytes)
                      : NULL;
    const Stage placed_first = placed_stage(ladder.stage, &placed);
    Probe p = {.probe = probe};
    if (arena) {
        p.driver = (Driver){
            .backend = backend, .stage = &placed_first, .batch = make_batch(ladder.stage, 1, arena), .placed = &placed};
        const Outcome outcome = {0};
        problem->fill(problem, 0, p.couplings, NULL);
        backend->upload(backend, (double *)p.driver.batch.inputs, p.couplings,
                        problem->energy.input_size * sizeof(double));
        backend->upload(backend, p.driver.batch.outcomes, &outcome, sizeof outcome);
        status = time_probe(&p, seconds, result, error);
    } else {
        status = out_of_memory(error);
    }
    release_structure(&placed, backend);
    backend->forget(backend, &p.matrix);
    backend->release(backend, p.stored);
    backend->release(backend, arena);
    backend->close(backend);
    return status;
}
