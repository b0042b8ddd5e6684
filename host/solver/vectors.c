// From the solver's f, in its own order and on half the cube, to phi = sqrt(w) f on every state.
#include "solver/vectors.h"

#include <math.h>
#include <stdlib.h>

#include "base/grounded.h"
#include "base/indexing.h"

static void fetch(const Driver *d, void *to, int index, size_t offset, size_t bytes) {
    d->backend->download(d->backend, to, d->batch.slabs + index * d->stage->slab_bytes + offset, bytes);
    d->backend->wait(d->backend);
}

// phi += scale * values, with `sign` on the mirror images.
static void add_unfolded(const Stage *stage, double *phi, double scale, int sign, const double *values) {
    for (size_t state = 0; state < stage->space.true_states; state++) {
        const size_t at = public_index(&stage->space, state);
        phi[at] += scale * values[state];
        if (stage->space.folded) phi[2 * stage->space.true_states - 1 - at] += sign * scale * values[state];
    }
}

static void normalise(double *phi, size_t states) {
    double largest = 0, norm = 0;
    for (size_t x = 0; x < states; x++) largest = fabs(phi[x]) > fabs(largest) ? phi[x] : largest;
    for (size_t x = 0; x < states; x++) norm += (phi[x] / largest) * (phi[x] / largest);
    const double scale = largest * sqrt(norm);
    for (size_t x = 0; x < states; x++) phi[x] /= scale;
}

static void turn_into_psi(double *vectors, int levels, size_t states) {
    for (int k = 1; k <= levels; k++)
        for (size_t x = 0; x < states; x++) vectors[k * states + x] *= vectors[x];
    for (int k = 0; k <= levels; k++) normalise(vectors + k * states, states);
}

bool read_vectors(const Driver *d, int index, const uint32_t *pins, double *vectors) {
    const Stage *stage = d->stage;
    const size_t states = stage->space.true_states << stage->space.folded, capacity = (size_t)stage->capacity,
                 bytes = stage->space.true_states * sizeof(double);
    double *values = calloc(stage->space.true_states + capacity * capacity, sizeof(double));
    Mode *modes = calloc(capacity, sizeof(Mode));
    const bool fits = values && modes;
    if (fits) {
        double *mixture = values + stage->space.true_states;
        Sample sample = {0};
        d->backend->download(d->backend, &sample, d->batch.samples + index, sizeof sample);
        fetch(d, modes, index, stage->at.small.found, capacity * sizeof(Mode));
        fetch(d, mixture, index, stage->at.small.coupling, capacity * capacity * sizeof(double));
        for (size_t x = 0; x < (stage->levels + 1) * states; x++) vectors[x] = 0;

        fetch(d, values, index, stage->at.boltzmann, bytes);
        for (size_t x = 0; stage->space.rule != RULE_SYMMETRIC && x < stage->space.true_states; x++)
            values[x] = sqrt(values[x]);
        for (int place = 0; place < stage->pins.pinned; place++)
            if (pins[place] != NO_STATE) values[pins[place]] = 0;
        add_unfolded(stage, vectors, 1, 1, values);
        for (int mode = 0; mode < sample.found; mode++) {
            fetch(d, values, index, stage->at.modes + mode * stage->vector_stride, bytes);
            for (int k = 0; k < stage->levels; k++)
                add_unfolded(stage, vectors + (k + 1) * states, mixture[k * capacity + mode], modes[mode].sign, values);
        }
        if (!stage->is_rough) turn_into_psi(vectors, stage->levels, states);
    }
    free(values), free(modes);
    return fits;
}

// Rounding may have carried it a little past its ends.
bool read_committor(const Driver *d, int index, double *committor) {
    const Stage *stage = d->stage;
    const size_t states = stage->space.true_states;
    double *values = calloc(states, sizeof *values);
    if (!values) return false;
    fetch(d, values, index,
          stage->at.grounded.vectors + (GROUNDED_OWN_VECTORS + PASSAGE_UNKNOWN) * stage->vector_stride,
          states * sizeof *values);
    for (size_t x = 0; x < states; x++) committor[public_index(&stage->space, x)] = fmin(fmax(values[x], 0), 1);
    free(values);
    return true;
}
