// Draws the guide from the last fit.
#include "estimate/guide.h"

#include <math.h>
#include <string.h>

#define MARKED_SHARE 0.7     // of the way; the pass lies before that, or the other side's trajectories find it
#define NEAREST_STOP 0.5     // of the spacing; most trajectories would pass a nearer mark
#define NEGLIGIBLE 1e-6      // a share of the norm
#define LEAST_DIFFERENCE 0.2 // in some spin's magnetisation, between sides that can be told apart

// Means over one sign of f, each state counting as much as it does in the norm.
typedef struct {
    double norm, f, spin[MOST_SAMPLED_SPINS];
} Side;

static void find_sides(Side side[2], const Core *core) {
    memset(side, 0, 2 * sizeof *side);
    for (int node = 0; node < (int)core->f.count; node++) {
        const double f = core->f.at[node], share = state_at(core, node)->weight * f * f;
        if (share < NEGLIGIBLE) continue;
        Side *own = &side[f > 0];
        own->norm += share;
        own->f += share * f;
        for (int i = 0; i < core->landscape->spins; i++) own->spin[i] += share * spin_in(spins_at(core, node), i);
    }
}

// Where one side is far the heavier, its f is nearly 0 and it has no share in the norm.
static void take_heaviest_as(Side *side, const Core *core, bool is_positive) {
    int best = OUTSIDE;
    for (int node = 0; node < (int)core->f.count; node++)
        if ((core->f.at[node] > 0) == is_positive &&
            (best == OUTSIDE || state_at(core, node)->weight > state_at(core, best)->weight))
            best = node;
    side->norm = 1;
    for (int i = 0; best != OUTSIDE && i < core->landscape->spins; i++)
        side->spin[i] = spin_in(spins_at(core, best), i);
}

static double position_of(const Guide *guide, uint64_t state) {
    double position = 0;
    for (int byte = 0; byte < MOST_SAMPLED_SPINS / 8; byte++) position += guide->of_byte[byte][state >> 8 * byte & 255];
    return position;
}

void find_guide(Guide *guide, const Core *core) {
    Side side[2];
    find_sides(side, core);
    for (int k = 0; k < 2; k++)
        if (side[k].norm == 0) take_heaviest_as(&side[k], core, k);
    memset(guide, 0, sizeof *guide);
    guide->middle = (side[0].f / side[0].norm + side[1].f / side[1].norm) / 2;
    double largest = 0;
    for (int i = 0; i < core->landscape->spins; i++) {
        const float pattern = guide->pattern[i] =
            (float)(side[1].spin[i] / side[1].norm - side[0].spin[i] / side[0].norm);
        largest = fmax(largest, fabsf(pattern));
        for (int k = 0; k < 2; k++) guide->valley[k] += pattern * side[k].spin[i] / side[k].norm;
        for (int bits = 0; bits < 256; bits++) guide->of_byte[i / 8][bits] += pattern * spin_in(bits, i % 8);
    }
    guide->spacing = 2 * largest; // one flip of the spin that counts most
    if (largest > LEAST_DIFFERENCE)
        guide->marks = (int)(MARKED_SHARE * (guide->valley[1] - guide->valley[0]) / guide->spacing);
}

Advance advance_of(const Guide *guide, uint64_t state, int heading) {
    if (guide->marks == 0) return (Advance){0, INFINITY};
    const double marks = heading * (position_of(guide, state) - guide->valley[heading < 0]) / guide->spacing;
    const double next = fmax(1, floor(marks + 1 + NEAREST_STOP));
    return (Advance){(int)fmax(0, fmin(marks + 1e-3, guide->marks)),
                     next <= guide->marks ? (next - marks) * guide->spacing : INFINITY};
}
