// (L f)_x for hot loops: the sum over all moves, with a large cube's written out.
#pragma once
#include "spaces/moves.h"

// A caller pays only for the sums that it reads.
typedef struct {
    dvec net, gross; // of the fluxes c (f_x - f_y), and of their sizes
    dvec conductance;
    int moves;
} Outflow;

INLINE Outflow no_outflow(void) {
    const Outflow out = {d_splat(0), d_splat(0), d_splat(0), 0};
    return out;
}

INLINE void add_flux(Outflow *out, dvec conductance, dvec slope) {
    out->net += conductance * slope;
    out->gross += d_abs(conductance * slope);
    out->conductance += conductance;
    out->moves++;
}

// Each flip either turns the lanes by a constant or leaves them in place. base/indexing.h has the masks.
INLINE void add_cube_fluxes(Outflow *out, const Surroundings *around, const dvec *f, Index v, Rule rule) {
    const Index half = cube_pairs(around->space) / D_LANES, partner = v ^ half;
    const dvec *boltzmann = around->boltzmann, own = boltzmann[v], value = f[v];
    add_flux(out, d_conductance(own, boltzmann[partner], rule), value - f[partner]);
    EACH_UNROLLED(bit, D_LANE_BITS)
        add_flux(out, d_conductance(own, d_turn(boltzmann[partner], 1 << bit), rule),
                 value - d_turn(f[partner], 1 << bit));
    Outflow second = no_outflow(); // two sums hide a CPU's latency
    Index bit = 1;
    for (; 2 * bit < half; bit *= 4) {
        add_flux(out, d_conductance(own, boltzmann[partner ^ bit], rule), value - f[partner ^ bit]);
        add_flux(&second, d_conductance(own, boltzmann[partner ^ 2 * bit], rule), value - f[partner ^ 2 * bit]);
    }
    if (bit < half) add_flux(&second, d_conductance(own, boltzmann[partner ^ bit], rule), value - f[partner ^ bit]);
    if (around->space->folded) {
        const Index mirror = (fold_keeps_colour(around->space) ? v : partner) ^ (half - 1);
        add_flux(&second, d_conductance(own, d_turn(boltzmann[mirror], D_LANES - 1), rule),
                 value - (double)around->sign * d_turn(f[mirror], D_LANES - 1));
    }
    out->net += second.net;
    out->gross += second.gross;
    out->conductance += second.conductance;
    out->moves = around->space->spins;
}

// Call it within WITH_RULE.
INLINE Outflow outflow_at(const Surroundings *around, const dvec *f, Index v, Rule rule) {
    Outflow out = no_outflow();
    const SpaceKind kind = around->space->kind;
    if (kind == SPACE_CUBE && cube_pairs(around->space) >= D_LANES)
        add_cube_fluxes(&out, around, f, v, rule);
    else
        FOR_MOVES(*around, v, kind, add_flux(&out, move.conductance, slope_along(&move, f, v, kind));)
    return out;
}
