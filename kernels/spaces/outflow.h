// (L f)_x for hot loops: the sum over all moves, with a large cube's written out.
#pragma once
#include "spaces/moves.h"

// A caller pays only for the sums that it reads.
typedef struct {
    dvec net, gross; // of the fluxes c (f_x - f_y), and of their sizes
    dvec energy;     // of c (f_x - f_y)^2
    dvec conductance;
    int moves;
} Outflow;

INLINE Outflow no_outflow(void) {
    const Outflow out = {d_splat(0), d_splat(0), d_splat(0), d_splat(0), 0};
    return out;
}

INLINE void add_flux(Outflow *out, dvec conductance, dvec slope) {
    out->net += conductance * slope;
    out->gross += d_abs(conductance * slope);
    out->energy += conductance * slope * slope;
    out->conductance += conductance;
    out->moves++;
}

// A copy that no store can alias, so that loops keep it in registers.
typedef struct {
    Surroundings around;
    Index half; // vectors of one colour; 0 unless this is a cube with one or more
    Index fold; // the XOR of a state's index; 0 if there is none
    double sign;
    int spins;
} Neighbourhood;

INLINE Neighbourhood neighbourhood_of(const Stage *stage, const Tile *t) {
    const Space *space = &stage->space;
    const Index half = space->kind == SPACE_CUBE ? cube_pairs(space) / D_LANES : 0;
    const Neighbourhood n = {surroundings_of(stage, t, EACH_EDGE_TWICE), half,
                             space->folded ? (Index)flip_mask(space, space->spins - 1) : 0, (double)t->sample->sign,
                             space->spins};
    return n;
}

// Each flip either turns the lanes by a constant or leaves them in place. base/indexing.h has the masks.
INLINE Outflow cube_outflow(const Neighbourhood *n, const dvec *f, Index v, Rule rule) {
    const Index half = n->half, partner = v ^ half, mirror = v ^ n->fold >> D_LANE_BITS;
    const dvec *boltzmann = n->around.boltzmann, own = boltzmann[v], value = f[v];
    Outflow out = no_outflow(), second = no_outflow(); // two sums hide a CPU's latency
    if (n->fold)
        add_flux(&second, d_conductance(own, d_turn(boltzmann[mirror], D_LANES - 1), rule),
                 value - n->sign * d_turn(f[mirror], D_LANES - 1));
    add_flux(&second, d_conductance(own, boltzmann[partner], rule), value - f[partner]);
    EACH_UNROLLED(bit, D_LANE_BITS)
        add_flux(&out, d_conductance(own, d_turn(boltzmann[partner], 1 << bit), rule),
                 value - d_turn(f[partner], 1 << bit));
    Index bit = 1;
    for (; 2 * bit < half; bit *= 4) {
        add_flux(&out, d_conductance(own, boltzmann[partner ^ bit], rule), value - f[partner ^ bit]);
        add_flux(&second, d_conductance(own, boltzmann[partner ^ 2 * bit], rule), value - f[partner ^ 2 * bit]);
    }
    if (bit < half) add_flux(&second, d_conductance(own, boltzmann[partner ^ bit], rule), value - f[partner ^ bit]);
    out.net += second.net;
    out.gross += second.gross;
    out.energy += second.energy;
    out.conductance += second.conductance;
    out.moves = n->spins;
    return out;
}

// Call it within WITH_RULE.
INLINE Outflow outflow_at(const Neighbourhood *n, const dvec *f, Index v, Rule rule) {
    if (n->half) return cube_outflow(n, f, v, rule);
    Outflow out = no_outflow();
    const SpaceKind kind = n->around.space->kind;
    FOR_MOVES(n->around, v, kind, add_flux(&out, move.conductance, slope_along(&move, f, v, kind));)
    return out;
}
