// The matrix-free operator in double precision: (L f)_x = sum_y c_xy (f_x - f_y).
#pragma once
#include "ritz/vectors.h"
#include "spaces/moves.h"

INLINE void sum_conductances(const Batch *b, Tile *t, Space space) {
    double ground = -1; // the last heaviest state, for the paper's start
    const double heaviest = d_exp(d_splat((b->rule == RULE_SYMMETRIC ? 0.5 : 1) * t->sample->top_exponent))[0];
    EACH_ITEM(v, state_vectors(b)) {
        dvec sum = d_splat(0);
        FOR_MOVES(v, false, sum += move.conductance;)
        ARRAY(dvec, ritz.diagonal)[v] = d_select(sum > 0.0, sum, d_splat(1));
        const lvec is_ground = ARRAY(dvec, boltzmann)[v] > heaviest * (1 - 1e-12);
        if (l_any(is_ground))
            EACH_LANE(l, D_LANES) ground = is_ground[l] ? (double)(v * D_LANES + l) : ground;
    }
    put_greatest(b, t, 0, ground);
}

INLINE void find_diagonal(const Batch *b, Tile *t){WITH_SPACE(sum_conductances)}

// r = L f, with f.L f as a sum of positive terms, f.w f, and each found mode times r.
INLINE void apply_in(const Batch *b, Tile *t, Space space) {
    const dvec *f = iterate(b, t);
    const bool multiplied = space == SPACE_GRAPH && b->graph.slope; // the back end has formed r already
    dvec *r = search_vector(b, t, 0), energy = d_splat(0), mass = d_splat(0);
    EACH_ITEM(v, state_vectors(b)) {
        mass += weight_at(b, t, v) * f[v] * f[v];
        if (multiplied) {
            r[v] = d_select(ARRAY(dvec, boltzmann)[v] > 0.0, r[v], d_splat(0)); // the product leaves padding unwritten
            continue;
        }
        dvec sum = d_splat(0), own_energy = d_splat(0);
        FOR_MOVES(v, false, {
            const dvec slope = slope_along(&move, f, v, space), flux = move.conductance * slope;
            sum += flux;
            own_energy += flux * slope;
        })
        r[v] = sum;
        energy += own_energy;
    }
    double dirichlet = d_total(energy) / 2;
    if (multiplied)
        EACH_ITEM(edge, (size_t)b->graph.edges)
            dirichlet += b->graph.conductance[edge] * b->graph.slope[edge] * b->graph.slope[edge];
    put_sum(b, t, SUM_DIRICHLET, dirichlet);
    put_sum(b, t, SUM_MASS, d_total(mass));
    put_mode_products(b, t, r, false);
}

INLINE void apply_laplacian(const Batch *b, Tile *t){WITH_SPACE(apply_in)}

INLINE int triangle(int n) {
    return n * (n + 1) / 2;
}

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
INLINE void gram_of_basis(const Batch *b, Tile *t, int basis, Space space) {
    const dvec *vector[WIDE_BASIS];
    UNROLL
    for (int i = 0; i < basis; i++) vector[i] = basis_vector(b, t, i);
    UNROLL
    for (int form = 0; form < 2; form++) {
        dvec sum[WIDE_BASIS * (WIDE_BASIS + 1) / 2], x[WIDE_BASIS];
        UNROLL
        for (int i = 0; i < triangle(basis); i++) sum[i] = d_splat(0);
        EACH_ITEM(v, state_vectors(b)) {
            if (form == 1) {
                UNROLL
                for (int i = 0; i < basis; i++) x[i] = vector[i][v];
                add_outer_product(sum, weight_at(b, t, v), x, basis);
                continue;
            }
            FOR_MOVES(v, true, {
                UNROLL
                for (int i = 0; i < basis; i++) x[i] = slope_along(&move, vector[i], v, space);
                add_outer_product(sum, move.share * move.conductance, x, basis);
            })
        }
        UNROLL
        for (int i = 0; i < triangle(basis); i++) put_sum(b, t, form * triangle(basis) + i, d_total(sum[i]));
    }
}

INLINE void gram_in(const Batch *b, Tile *t, Space space) {
    if (b->basis == NARROW_BASIS)
        gram_of_basis(b, t, NARROW_BASIS, space);
    else
        gram_of_basis(b, t, WIDE_BASIS, space);
}

INLINE void gram_matrices(const Batch *b, Tile *t) { WITH_SPACE(gram_in) }
