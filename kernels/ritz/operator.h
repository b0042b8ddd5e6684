// The matrix-free operator in double precision: (L f)_x = sum_y c_xy (f_x - f_y).
#pragma once
#include "ritz/relaxation.h"
#include "spaces/moves.h"

INLINE void sum_conductances(const Stage *stage, Tile *t, SpaceKind space) {
    const Surroundings around = surroundings_of(stage, t, EACH_EDGE_TWICE);
    double ground = -1; // the last heaviest state, for the paper's start on a cube
    const double heaviest = space == SPACE_CUBE ? d_exp(d_splat(t->sample->top_exponent))[0] : 0;
    EACH_ITEM(v, state_vectors(stage)) {
        dvec sum = d_splat(0);
        FOR_MOVES(around, v, space, sum += move.conductance;)
        ARRAY(dvec, ritz.diagonal)[v] = d_select(sum > 0.0, sum, d_splat(1));
        const lvec is_ground = ARRAY(dvec, boltzmann)[v] > heaviest * (1 - 1e-12);
        if (space == SPACE_CUBE && l_any(is_ground))
            EACH_LANE(l, D_LANES) ground = is_ground[l] ? (double)(v * D_LANES + l) : ground;
    }
    if (space == SPACE_CUBE) put_greatest(stage, t, SUM_GROUND_STATE, ground);
}

INLINE void find_diagonal(const Stage *stage, Tile *t) { WITH_SPACE(sum_conductances, stage, t); }

// r = L f, with f.L f as a sum of positive terms, f.w f, and each found mode times r.
INLINE void apply_in(const Stage *stage, Tile *t, SpaceKind space) {
    const Surroundings around = surroundings_of(stage, t, EACH_EDGE_TWICE);
    const dvec *f = iterate(stage, t);
    const bool multiplied = stage->space.graph.slope != NULL; // the back end has formed r already
    dvec *r = search_vector(stage, t, 0), energy = d_splat(0), mass = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        mass += weight_at(stage, t, v) * f[v] * f[v];
        if (multiplied) {
            r[v] = d_select(ARRAY(dvec, boltzmann)[v] > 0.0, r[v], d_splat(0)); // the product leaves padding unwritten
            continue;
        }
        dvec sum = d_splat(0), own_energy = d_splat(0);
        FOR_MOVES(around, v, space, {
            const dvec slope = slope_along(&move, f, v, space), flux = move.conductance * slope;
            sum += flux;
            own_energy += flux * slope;
        })
        r[v] = sum;
        energy += own_energy;
    }
    double dirichlet = d_total(energy) / 2;
    if (multiplied)
        EACH_ITEM(edge, (Index)stage->space.graph.edges)
            dirichlet +=
                stage->space.graph.conductance[edge] * stage->space.graph.slope[edge] * stage->space.graph.slope[edge];
    double share[] = {d_total(mass), dirichlet};
    put_sums(stage, t, SUM_MASS, share, 2); // and SUM_DIRICHLET
    put_mode_products(stage, t, r, false);
}

INLINE void apply_laplacian(const Stage *stage, Tile *t) { WITH_SPACE(apply_in, stage, t); }

INLINE int triangle(int n) { return n * (n + 1) / 2; }

// sum += scale x x^T, on the lower triangle.
INLINE void add_outer_product(dvec *sum, dvec scale, const dvec *x, int basis) {
    UNROLL
    for (int i = 0; i < basis; i++) {
        const dvec scaled = scale * x[i];
        UNROLL
        for (int j = 0; j <= i; j++) sum[triangle(i) + j] += scaled * x[j];
    }
}

// The lower triangle of V^T L V, summed over edges, and after it that of V^T w V.
INLINE void gram_of_basis(const Stage *stage, Tile *t, int basis, SpaceKind space) {
    const Surroundings around = surroundings_of(stage, t, EACH_EDGE_ONCE);
    const dvec *vector[WIDE_BASIS];
    UNROLL
    for (int i = 0; i < basis; i++) vector[i] = basis_vector(stage, t, i);
    UNROLL
    for (int form = 0; form < 2; form++) {
        dvec sum[WIDE_BASIS * (WIDE_BASIS + 1) / 2], x[WIDE_BASIS];
        UNROLL
        for (int i = 0; i < triangle(basis); i++) sum[i] = d_splat(0);
        EACH_ITEM(v, state_vectors(stage)) {
            if (form == 1) {
                UNROLL
                for (int i = 0; i < basis; i++) x[i] = vector[i][v];
                add_outer_product(sum, weight_at(stage, t, v), x, basis);
                continue;
            }
            FOR_MOVES(around, v, space, {
                UNROLL
                for (int i = 0; i < basis; i++) x[i] = slope_along(&move, vector[i], v, space);
                add_outer_product(sum, move.share * move.conductance, x, basis);
            })
        }
        double share[WIDE_BASIS * (WIDE_BASIS + 1) / 2];
        EACH_UNROLLED(i, triangle(basis)) share[i] = d_total(sum[i]);
        put_sums(stage, t, form * triangle(basis), share, triangle(basis));
    }
}

INLINE void gram_in(const Stage *stage, Tile *t, SpaceKind space) {
    if (stage->basis == NARROW_BASIS)
        gram_of_basis(stage, t, NARROW_BASIS, space);
    else
        gram_of_basis(stage, t, WIDE_BASIS, space);
}

INLINE void gram_matrices(const Stage *stage, Tile *t) {
    if (is_relaxing(stage, t->sample))
        measure_roughness(stage, t);
    else
        WITH_SPACE(gram_in, stage, t);
}
