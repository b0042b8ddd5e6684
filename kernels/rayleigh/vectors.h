// The Rayleigh scheme's work on whole vectors. Its iterate f is kept orthogonal to the constant, and p only roughly.
#pragma once
#include "coarse/transfer.h"
#include "spaces/moves.h"

// Over w: p, p^2 and f p. Then r.p, or the sum of a new load; and p.Lp.
enum { RAYLEIGH_MOMENT, RAYLEIGH_MASS, RAYLEIGH_OVERLAP, RAYLEIGH_SLOPE, RAYLEIGH_ENERGY };
// The diagonal's part of z times r, times the last r, and times w.
enum { RAYLEIGH_RZ, RAYLEIGH_OLD_RZ, RAYLEIGH_Z_MOMENT };
enum { START_DRAW = 1, LOAD_DRAW, BASIN_DRAW };

INLINE dvec *rayleigh_vector(const Stage *stage, const Tile *t, int which) {
    return (dvec *)(ARRAY(char, rayleigh_vectors) + which * stage->vector_stride);
}

// The inverse is 0 on padding.
INLINE void invert_in(const Stage *stage, Tile *t, SpaceKind space) {
    const Surroundings around = surroundings_of(stage, t, EACH_EDGE_TWICE);
    EACH_ITEM(v, state_vectors(stage)) {
        dvec sum = d_splat(0);
        FOR_MOVES(around, v, space, sum += move.conductance;)
        rayleigh_vector(stage, t, RAYLEIGH_INVERSE)[v] = d_select(sum > 0.0, d_splat(1) / sum, d_splat(0));
    }
}

// No cube takes this scheme.
#define WITH_LATTICE_OR_GRAPH(body, ...)                                                                               \
    (stage->space.kind == SPACE_LATTICE ? body(__VA_ARGS__, SPACE_LATTICE) : body(__VA_ARGS__, SPACE_GRAPH))

INLINE void invert_conductances(const Stage *stage, Tile *t) { WITH_LATTICE_OR_GRAPH(invert_in, stage, t); }

// Each turn's p. One that begins anew also leaves f and r as the step is to find them.
INLINE dvec direction_at(const Stage *stage, Tile *t, const Real *on_basins, Index v, int turn) {
    dvec *f = rayleigh_vector(stage, t, RAYLEIGH_F) + v, *r = rayleigh_vector(stage, t, RAYLEIGH_R) + v;
    const dvec inverse = rayleigh_vector(stage, t, RAYLEIGH_INVERSE)[v];
    if (turn == TURN_STEP || turn == TURN_TEST)
        return (*r * inverse - t->sample->rayleigh.mean) + COARSE_WEIGHT * node_values(stage, t, on_basins, v) +
               t->sample->rayleigh.beta * rayleigh_vector(stage, t, RAYLEIGH_P)[v];
    if (turn == TURN_LOAD) {
        *r = d_select(inverse > 0.0, d_noise(v, LOAD_DRAW) / d_sqrt(inverse), d_splat(0));
        return d_splat(0);
    }
    dvec whole = *f;
    if (turn == TURN_START) // the noise has the size 1 / sqrt(diagonal + w)
        whole = node_values(stage, t, on_basins, v) +
                t->sample->noise * d_noise(v, START_DRAW) * d_sqrt(inverse / (1.0 + inverse * weight_at(stage, t, v)));
    *f = *r = d_splat(0);
    return whole;
}

INLINE void direction_for(const Stage *stage, Tile *t, int turn) {
    const Real *on_basins = elimination_of(stage, t).x;
    const dvec *f = rayleigh_vector(stage, t, RAYLEIGH_F), *r = rayleigh_vector(stage, t, RAYLEIGH_R);
    dvec moment = d_splat(0), mass = moment, overlap = moment, slope = moment;
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec p = direction_at(stage, t, on_basins, v, turn), weighted = weight_at(stage, t, v) * p;
        rayleigh_vector(stage, t, RAYLEIGH_P)[v] = p;
        moment += weighted;
        mass += weighted * p;
        overlap += weighted * f[v];
        slope += turn == TURN_LOAD ? r[v] : r[v] * p;
    }
    double share[] = {d_total(moment), d_total(mass), d_total(overlap), d_total(slope)};
    put_sums(stage, t, RAYLEIGH_MOMENT, share, RAYLEIGH_ENERGY);
}

INLINE void rayleigh_direction(const Stage *stage, Tile *t) {
    const int turn = t->sample->rayleigh.turn;
    turn == TURN_STEP || turn == TURN_TEST ? direction_for(stage, t, TURN_STEP) : direction_for(stage, t, turn);
}

// Out of a state: L p, and twice its share of p.Lp as a sum of positive terms.
typedef struct {
    dvec net, energy;
} Flows;

INLINE void add_flow(Flows *flows, dvec conductance, dvec slope) {
    const dvec flux = conductance * slope;
    flows->net += flux;
    flows->energy += flux * slope;
}

INLINE void product_on(const Stage *stage, Tile *t, Rule rule, SpaceKind space) {
    Surroundings around = surroundings_of(stage, t, EACH_EDGE_TWICE);
    around.rule = rule;
    around.takes_slopes = true;
    const dvec *p = rayleigh_vector(stage, t, RAYLEIGH_P);
    dvec *product = rayleigh_vector(stage, t, RAYLEIGH_PRODUCT), energy = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        Flows flows = {d_splat(0), d_splat(0)};
        FOR_MOVES(around, v, space, add_flow(&flows, move.conductance, slope_along(&move, p, v, space));)
        product[v] = flows.net;
        energy += flows.energy;
    }
    put_sum(stage, t, RAYLEIGH_ENERGY, d_total(energy) / 2);
}

INLINE void product_by(const Stage *stage, Tile *t, Rule rule) { WITH_LATTICE_OR_GRAPH(product_on, stage, t, rule); }

INLINE void rayleigh_product(const Stage *stage, Tile *t) {
    if (t->sample->rayleigh.turn != TURN_LOAD) WITH_RULE(product_by, stage, t);
}

INLINE void rayleigh_step(const Stage *stage, Tile *t) {
    const RayleighState step = t->sample->rayleigh;
    const dvec *p = rayleigh_vector(stage, t, RAYLEIGH_P), *product = rayleigh_vector(stage, t, RAYLEIGH_PRODUCT);
    const dvec *inverse = rayleigh_vector(stage, t, RAYLEIGH_INVERSE);
    dvec *f = rayleigh_vector(stage, t, RAYLEIGH_F), *r = rayleigh_vector(stage, t, RAYLEIGH_R);
    dvec rz = d_splat(0), old_rz = rz, moment = rz;
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec centred = p[v] - step.mean, next = f[v] + step.f_step * centred, old = r[v];
        const dvec by_weight = weight_at(stage, t, v) * (step.on_p * centred + step.on_f * next + step.on_1);
        const dvec residual = old + step.r_step * product[v] + by_weight, scaled = residual * inverse[v];
        f[v] = next;
        r[v] = residual;
        rz += residual * scaled;
        old_rz += old * scaled;
        moment += weight_at(stage, t, v) * scaled;
    }
    double share[] = {d_total(rz), d_total(old_rz), d_total(moment)};
    put_sums(stage, t, RAYLEIGH_RZ, share, 3);
}

INLINE void restrict_rayleigh(const Stage *stage, Tile *t) {
    sum_by_node(stage, t, rayleigh_vector(stage, t, RAYLEIGH_R));
}
