// Reads single entries of the lean scheme's arrays, by the spins of their states.
#include "runtime/lean_rows.h"

#include <math.h>

#include "base/indexing.h"

static void fetch(const Driver *d, void *to, const void *from, size_t bytes) {
    d->backend->download(d->backend, to, from, bytes);
    d->backend->wait(d->backend);
}

static double float_at(const Driver *d, size_t array, size_t index) {
    float value = NAN;
    fetch(d, &value, d->batch.slabs + array + index * sizeof value, sizeof value);
    return value;
}

// As pairs/colours.h says.
static bool is_black(const Space *space, uint64_t configuration) {
    const uint64_t second_spin = 2;
    return __builtin_parityll(fold_keeps_colour(space) ? configuration & ~second_spin : configuration);
}

static double value_at(const Driver *d, int sign, uint64_t configuration) {
    const Stage *stage = d->stage;
    if (configuration >= stage->space.states)
        return sign * value_at(d, sign, configuration ^ (2 * stage->space.states - 1));
    const size_t pair = configuration / 2;
    if (is_black(&stage->space, configuration)) return float_at(d, stage->at.lean.t, pair);
    uint16_t label = 0;
    fetch(d, &label, d->batch.slabs + stage->at.label + pair * sizeof label, sizeof label);
    return float_at(d, stage->at.small.lean_nodes, LEAN_BASE * stage->lean.node_stride + label) +
           float_at(d, stage->at.lean.g, pair);
}

static double rate_of_flip(const Stage *stage, const double *couplings, uint64_t configuration, int spin) {
    const int n = stage->space.spins;
    double field = couplings[spin * n + spin];
    for (int other = 0; other < n; other++)
        if (other != spin)
            field += configuration >> other & 1 ? -couplings[spin * n + other] : couplings[spin * n + other];
    const double ratio = exp((configuration >> spin & 1 ? 2 : -2) * field / stage->temperature);
    if (stage->space.rule == RULE_METROPOLIS) return fmin(1, ratio);
    return stage->space.rule == RULE_GLAUBER ? ratio / (1 + ratio) : sqrt(ratio);
}

double lean_row_error(const Driver *d, const double *couplings, uint64_t configuration) {
    const Stage *stage = d->stage;
    Sample sample = {0};
    fetch(d, &sample, d->batch.samples, sizeof sample);
    const double own = value_at(d, sample.sign, configuration);
    double sum = -sample.lean.shift * own, size = fabs(sum), out = 0;
    for (int spin = 0; spin < stage->space.spins; spin++) {
        const double rate = rate_of_flip(stage, couplings, configuration, spin);
        const double theirs = value_at(d, sample.sign, configuration ^ UINT64_C(1) << spin);
        sum += rate * (own - theirs);
        size += rate * (fabs(own) + fabs(theirs));
        out += rate;
    }
    const double found =
        is_black(&stage->space, configuration) ? 0 : out * float_at(d, stage->at.lean.y, configuration / 2);
    return fabs(sum - found) / size;
}
