// Sets up one SK sample as a solve would, and repeats one pass over it.
#include "solver/probe.h"

#include <math.h>
#include <omp.h>
#include <stdlib.h>

#include "common/sizes.h"
#include "solver/cg.h"
#include "solver/stage.h"

enum { MOST_REPEATS = 255, MOST_STORED_SPINS = 26 };

typedef struct {
    Run run;
    teq_probe probe;
    SparseMatrix matrix;
    char *stored; // the matrix's arrays
} Probe;

static bool never_stop(void *owner, Run *run) {
    (void)owner, (void)run;
    return false;
}

static double *vector_at(const Probe *p, size_t offset) { return (double *)(p->run.batch.slabs + offset); }

static void run_once(Probe *p) {
    Run *run = &p->run;
    const Layout *at = &run->batch.at;
    if (p->probe == TEQ_PROBE_STREAM) queue(run, PASS_stream);
    if (p->probe == TEQ_PROBE_DOUBLE_OPERATOR) queue(run, PASS_apply);
    if (p->probe == TEQ_PROBE_STORED)
        run->backend->multiply(run->backend, &p->matrix, vector_at(p, at->careful.modes),
                               vector_at(p, at->careful.search));
    for (int colour = RED; p->probe == TEQ_PROBE_OPERATOR && colour <= BLACK; colour++) {
        queue_far_edges(run, colour);
        queue(run, PASS_quick_apply);
    }
    run->backend->wait(run->backend);
}

static size_t matrix_bytes(const Batch *b) {
    return b->states * ((b->spins + 1) * (sizeof(double) + sizeof(int)) + sizeof(int)) + sizeof(int);
}

// L in the odd sector, from the weights, as values, then columns, then row starts.
static void write_matrix(const Batch *b, const double *w, char *image) {
    const int degree = b->spins + 1;
    double *value = (double *)image;
    int *column = (int *)(value + b->states * degree), *start = column + b->states * degree;
    for (size_t x = 0; x <= b->states; x++) start[x] = (int)x * degree;
    for (size_t x = 0; x < b->states; x++, value += degree, column += degree) {
        column[b->spins] = (int)x;
        value[b->spins] = 0;
        for (int spin = 0; spin < b->spins; spin++) {
            const double conductance = fmin(w[x], w[column[spin] = (int)(x ^ flip_mask(b, spin))]);
            value[spin] = is_fold(b, spin) ? conductance : -conductance;
            value[b->spins] += conductance;
        }
    }
}

static void fetch(const Probe *p, double *to, size_t offset) {
    p->run.backend->download(p->run.backend, to, vector_at(p, offset), p->run.batch.states * sizeof(double));
    p->run.backend->wait(p->run.backend);
}

// Stores the matrix, and checks its product against the matrix-free one that the set-up has left.
static teq_status store_matrix(Probe *p, Error *error) {
    Backend *backend = p->run.backend;
    const Batch *b = &p->run.batch;
    const int states = (int)b->states, entries = states * (b->spins + 1);
    char *image = malloc(matrix_bytes(b));
    double *expected = calloc(2 * b->states, sizeof(double)), *product = expected + states;
    p->stored = backend->allocate(backend, matrix_bytes(b));
    teq_status status = image && expected && p->stored ? TEQ_OK : out_of_memory(error);
    if (!status) {
        fetch(p, expected, b->at.site);
        write_matrix(b, expected, image);
        backend->upload(backend, p->stored, image, matrix_bytes(b));
        const int *column = (int *)(p->stored + entries * sizeof(double));
        p->matrix = (SparseMatrix){states, states, entries, column + entries, column, (double *)p->stored, NULL};
        queue(&p->run, PASS_apply);
        fetch(p, expected, b->at.careful.search);
        run_once(p);
        fetch(p, product, b->at.careful.search);
        double difference = 0, size = 0;
        for (int x = 0; x < states; x++) difference += fabs(product[x] - expected[x]), size += fabs(expected[x]);
        if (!(difference < 1e-9 * size)) status = fail(error, TEQ_DEVICE, "the stored and matrix-free products differ");
    }
    free(image), free(expected);
    return status;
}

static int compare_doubles(const void *x, const void *y) {
    return (*(const double *)x > *(const double *)y) - (*(const double *)x < *(const double *)y);
}

static teq_status time_probe(Probe *p, double seconds, Measurement *result, Error *error) {
    const Batch *b = &p->run.batch;
    const Scheme *scheme = b->quick ? &QUICK_SCHEME : &CAREFUL_SCHEME;
    scheme->prepare(&p->run);
    select_phase(&p->run, PHASE_START);
    scheme->start(&p->run);
    const teq_status status = p->probe == TEQ_PROBE_STORED ? store_matrix(p, error) : TEQ_OK;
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
    const double array = (double)b->states * (b->quick ? sizeof(float) : sizeof(double));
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
        p.run = (Run){backend,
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
