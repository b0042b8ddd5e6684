// From the solver's f, in its own order and on half the cube, to psi = sqrt(w) f on every state.
#include <math.h>
#include <stdlib.h>

#include "base/indexing.h"
#include "solver/cg.h"

static void fetch(const Driver *run, void *to, int index, size_t offset, size_t bytes) {
    run->backend->download(run->backend, to, run->batch.slabs + index * run->batch.slab_bytes + offset, bytes);
    run->backend->wait(run->backend);
}

// psi += scale * values, with `sign` on the mirror images.
static void add_unfolded(const Batch *b, double *psi, double scale, int sign, const double *values) {
    for (size_t state = 0; state < b->true_states; state++) {
        const size_t at = b->space == SPACE_CUBE ? configuration_of(b, state) : state;
        psi[at] += scale * values[state];
        if (b->folded) psi[2 * b->true_states - 1 - at] += sign * scale * values[state];
    }
}

static void normalise(double *psi, size_t states) {
    double largest = 0, norm = 0;
    for (size_t x = 0; x < states; x++) largest = fabs(psi[x]) > fabs(largest) ? psi[x] : largest;
    for (size_t x = 0; x < states; x++) norm += (psi[x] / largest) * (psi[x] / largest);
    const double scale = largest * sqrt(norm);
    for (size_t x = 0; x < states; x++) psi[x] /= scale;
}

bool read_vectors(const Driver *run, int index, double *vectors) {
    const Batch *b = &run->batch;
    const size_t states = b->true_states << b->folded, capacity = (size_t)b->capacity,
                 bytes = b->true_states * sizeof(double);
    double *values = calloc(b->true_states + capacity * capacity, sizeof(double));
    Mode *modes = calloc(capacity, sizeof(Mode));
    const bool fits = values && modes;
    if (fits) {
        double *mixture = values + b->true_states;
        Sample sample = {0};
        run->backend->download(run->backend, &sample, b->samples + index, sizeof sample);
        fetch(run, modes, index, b->at.ritz.found, capacity * sizeof(Mode));
        fetch(run, mixture, index, b->at.ritz.coupling, capacity * capacity * sizeof(double));
        for (size_t x = 0; x < (b->levels + 1) * states; x++) vectors[x] = 0;

        fetch(run, values, index, b->at.boltzmann, bytes);
        for (size_t x = 0; b->rule != RULE_SYMMETRIC && x < b->true_states; x++) values[x] = sqrt(values[x]);
        add_unfolded(b, vectors, 1, 1, values);
        for (int mode = 0; mode < sample.ritz.found; mode++) {
            fetch(run, values, index, b->at.ritz.modes + mode * b->at.ritz.vector_bytes, bytes);
            for (int k = 0; k < b->levels; k++)
                add_unfolded(b, vectors + (k + 1) * states, mixture[k * capacity + mode], modes[mode].sign, values);
        }
        for (int k = 1; k <= b->levels; k++)
            for (size_t x = 0; x < states; x++) vectors[k * states + x] *= vectors[x];
        for (int k = 0; k <= b->levels; k++) normalise(vectors + k * states, states);
    }
    free(values), free(modes);
    return fits;
}
