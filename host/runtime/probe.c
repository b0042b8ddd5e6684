// Sets up one SK sample as a solve would, and repeats one pass over it.
#include "runtime/probe.h"

#include <math.h>
#include <omp.h>
#include <stdlib.h>

#include "base/indexing.h"
#include "solver/cg.h"
#include "solver/ladder.h"

enum { MOST_REPEATS = 255, MOST_STORED_SPINS = 26, CHECKED_ROWS = 8 };

typedef struct {
    Driver run;
    teq_probe probe;
    SparseMatrix matrix;
    char *stored; // the matrix's arrays
} Probe;

static bool never_stop(void *owner, Driver *run) {
    (void)owner, (void)run;
    return false;
}

static double *vector_at(const Probe *p, size_t offset) { return (double *)(p->run.batch.slabs + offset); }

static void run_once(Probe *p) {
    Driver *run = &p->run;
    const Layout *at = &run->batch.at;
    if (p->probe == TEQ_PROBE_STREAM) queue(run, PASS_stream);
    if (p->probe == TEQ_PROBE_DOUBLE_OPERATOR) queue(run, PASS_apply_laplacian);
    if (p->probe == TEQ_PROBE_STORED)
        run->backend->multiply(run->backend, &p->matrix, vector_at(p, at->ritz.modes), vector_at(p, at->ritz.search));
    for (int colour = RED; p->probe == TEQ_PROBE_OPERATOR && colour <= BLACK; colour++) {
        queue_far_edges(run, colour);
        queue(run, PASS_bare_product);
    }
    run->backend->wait(run->backend);
}

static size_t matrix_bytes(const Batch *b) {
    return b->states * ((b->spins + 1) * (sizeof(double) + sizeof(int)) + sizeof(int)) + sizeof(int);
}

// Row x of L in the odd sector has an entry for each spin, and then the diagonal.
static void find_columns(const Batch *b, size_t x, int *column) {
    for (int spin = 0; spin < b->spins; spin++) column[spin] = (int)(x ^ flip_mask(b, spin));
    column[b->spins] = (int)x;
}

// `value` comes with the weight of each column.
static void weights_to_row(const Batch *b, double *value) {
    const double own = value[b->spins];
    value[b->spins] = 0;
    for (int spin = 0; spin < b->spins; spin++) {
        const double conductance = fmin(own, value[spin]);
        value[spin] = is_fold(b, spin) ? conductance : -conductance;
        value[b->spins] += conductance;
    }
}

// The values, then the columns, then the row starts.
static void write_matrix(const Batch *b, const double *weight, char *image) {
    const int degree = b->spins + 1;
    double *value = (double *)image;
    int *column = (int *)(value + b->states * degree), *start = column + b->states * degree;
    for (size_t x = 0; x <= b->states; x++) start[x] = (int)x * degree;
    for (size_t x = 0; x < b->states; x++, value += degree, column += degree) {
        find_columns(b, x, column);
        for (int k = 0; k < degree; k++) value[k] = weight[column[k]];
        weights_to_row(b, value);
    }
}

static void fetch(const Probe *p, void *to, size_t offset, size_t bytes) {
    p->run.backend->download(p->run.backend, to, p->run.batch.slabs + offset, bytes);
    p->run.backend->wait(p->run.backend);
}

static teq_status store_matrix(Probe *p, Error *error) {
    Backend *backend = p->run.backend;
    const Batch *b = &p->run.batch;
    const int states = (int)b->states, entries = states * (b->spins + 1);
    char *image = malloc(matrix_bytes(b));
    double *weight = calloc(b->states, sizeof(double));
    p->stored = backend->allocate(backend, matrix_bytes(b));
    const bool fits = image && weight && p->stored;
    if (fits) {
        fetch(p, weight, b->at.boltzmann, b->states * sizeof(double));
        write_matrix(b, weight, image);
        backend->upload(backend, p->stored, image, matrix_bytes(b));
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
    const Batch *b = &p->run.batch;
    if (!b->red_black) return double_at(p, written ? b->at.ritz.search : b->at.ritz.modes, x);
    const size_t *of_colour = written ? b->at.red_black.residual : b->at.red_black.step;
    float value = NAN;
    fetch(p, &value, of_colour[x / cube_pairs(b)] + x % cube_pairs(b) * sizeof value, sizeof value);
    return value;
}

static bool row_is_right(const Probe *p, size_t x) {
    const Batch *b = &p->run.batch;
    int column[MAX_SPINS + 1];
    double value[MAX_SPINS + 1], sum = 0, size = 0;
    find_columns(b, x, column);
    for (int k = 0; k <= b->spins; k++) value[k] = double_at(p, b->at.boltzmann, (size_t)column[k]);
    weights_to_row(b, value);
    for (int k = 0; k <= b->spins; k++) {
        const double term = value[k] * operand_at(p, false, (size_t)column[k]);
        sum += term;
        size += fabs(term);
    }
    return fabs(operand_at(p, true, x) - sum) <= (b->red_black ? 1e-5 : 1e-12) * size;
}

// Runs the pass once, and compares it on states of both colours with the rows of the stored matrix.
static bool pass_is_right(Probe *p) {
    const size_t last = p->run.batch.states - 1;
    const double streamed = operand_at(p, false, last) + 0.5 * operand_at(p, true, last);
    run_once(p);
    if (p->probe == TEQ_PROBE_STREAM) return operand_at(p, false, last) == streamed;
    bool right = true;
    for (size_t i = 0; i < CHECKED_ROWS; i++) right = right && row_is_right(p, last * i / (CHECKED_ROWS - 1));
    return right;
}

static int compare_doubles(const void *x, const void *y) {
    return (*(const double *)x > *(const double *)y) - (*(const double *)x < *(const double *)y);
}

static teq_status time_probe(Probe *p, double seconds, Measurement *result, Error *error) {
    const Batch *b = &p->run.batch;
    const Scheme *scheme = b->red_black ? &RED_BLACK_SCHEME : &RITZ_SCHEME;
    scheme->prepare(&p->run);
    select_phase(&p->run, PHASE_START);
    scheme->start(&p->run);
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
    if (p->run.backend->failure[0]) return fail(error, TEQ_DEVICE, "%s", p->run.backend->failure);
    if (status) return status;
    qsort(time, repeats, sizeof *time, compare_doubles);
    // Each array once: two read and one written, or the matrix for one of them.
    const double array = (double)b->states * (b->red_black ? sizeof(float) : sizeof(double));
    *result = (Measurement){time[repeats / 2], 2 * array + (p->stored ? (double)matrix_bytes(b) : array)};
    return TEQ_OK;
}

teq_status measure_pass(teq_problem *problem, const Devices *devices, teq_probe probe, double seconds,
                        Measurement *result, Error *error) {
    if (problem->spins < 6 || (probe == TEQ_PROBE_STORED && problem->spins > MOST_STORED_SPINS))
        return fail(error, TEQ_INVALID, "a probe takes 6 spins or more, and a stored matrix up to %d",
                    MOST_STORED_SPINS);
    size_t usable;
    Backend *backend;
    teq_status status = find_structure(problem) ? usable_memory(devices, &usable, error) : out_of_memory(error);
    if (status || (status = open_backend(devices, 0, usable_threads(devices), &backend, error))) return status;

    const Settings settings = {
        .temperature = 0.5, .tolerance = 1e-8, .paper = probe != TEQ_PROBE_OPERATOR, .levels = 1, .max_iterations = 9};
    Ladder ladder;
    plan_ladder(&ladder, problem, &settings, &backend->traits, true);
    const size_t bytes = batch_bytes(ladder.stage, 1),
                 extra = probe == TEQ_PROBE_STORED ? 2 * matrix_bytes(ladder.stage) : 0;
    Placed placed;
    char *arena = place_structure(&placed, backend, problem) && bytes + extra <= usable
                      ? backend->allocate(backend, bytes)
                      : NULL;
    Probe p = {.probe = probe};
    if (arena) {
        p.run = (Driver){backend,
                         make_batch(ladder.stage, 1, arena, &placed),
                         &problem->structure->symbolic,
                         &placed,
                         never_stop,
                         NULL,
                         0,
                         false};
        double couplings[MAX_SPINS * MAX_SPINS];
        const Outcome outcome = {0};
        problem->fill(problem, 0, couplings, NULL);
        backend->upload(backend, (double *)p.run.batch.inputs, couplings, problem->input_size * sizeof(double));
        backend->upload(backend, p.run.batch.outcomes, &outcome, sizeof outcome);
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
