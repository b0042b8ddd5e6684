// The grounded solve's work on whole vectors, in doubles and on any space. Here K = L - pole w.
#pragma once
#include "coarse/transfer.h"
#include "grounded/states.h"

enum { GROUNDED_MISFIT, GROUNDED_WORST, GROUNDED_FINE_RZ, GROUNDED_MASS, GROUNDED_MOMENT };
enum { GROUNDED_CURVATURE, GROUNDED_UNJOINED_CURVATURE };

// What a residual is judged by.
typedef struct {
    dvec misfit, worst, fine_rz;
} Fit;

INLINE Fit no_fit(void) {
    const Fit fit = {d_splat(0), d_splat(0), d_splat(0)};
    return fit;
}

INLINE void add_to_fit(Fit *fit, dvec gauged, dvec r, dvec inverse) {
    fit->misfit += gauged * gauged;
    fit->worst = d_max(fit->worst, gauged * gauged);
    fit->fine_rz += r * (r * inverse);
}

INLINE void put_fit(const Stage *stage, Tile *t, const Fit *fit) {
    put_sum(stage, t, GROUNDED_MISFIT, d_total(fit->misfit));
    put_greatest(stage, t, GROUNDED_WORST, d_greatest(fit->worst));
    put_sum(stage, t, GROUNDED_FINE_RZ, d_total(fit->fine_rz));
}

// A finished solve leaves K x on every state, held ones too, and a bound for its rounding.
INLINE dvec *last_product(const Stage *stage, const Tile *t) { return grounded_vector(stage, t, GROUNDED_PRODUCT); }
INLINE dvec *last_rounding(const Stage *stage, const Tile *t) { return grounded_vector(stage, t, GROUNDED_P); }

// r = load - K x, owing nothing to the recurrence. The misfit allows for its rounding.
INLINE void residual_in(const Stage *stage, Tile *t, Rule rule) {
    const Neighbourhood n = neighbourhood_of(stage, t);
    const Grounded g = *grounded_of(stage, t);
    const dvec *x = user_vector(stage, t, g.unknown), *load = user_vector(stage, t, g.load);
    const dvec *inverse = grounded_vector(stage, t, GROUNDED_INVERSE),
               *gauge = grounded_vector(stage, t, GROUNDED_GAUGE);
    dvec *r = grounded_vector(stage, t, GROUNDED_R), *product = last_product(stage, t),
         *rounding = last_rounding(stage, t);
    const Index first_unjoined = state_vectors(stage) - unjoined_vectors(stage);
    Fit fit = no_fit();
    dvec mass = d_splat(0), moment = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec w = weight_at(stage, t, v);
        const Outflow out = outflow_at(&n, x, v, rule);
        const dvec decay = g.pole * (w * x[v]), sum = out.net - decay;
        product[v] = sum;
        rounding[v] = (out.gross + d_abs(decay)) * ((out.moves + 4) * 0x1p-53);
        dvec residual = where_free(inverse[v], g.load == NO_LOAD ? -sum : load[v] - sum);
        const dvec gauged = (d_abs(residual) + rounding[v]) * gauge[v];
        if (v >= first_unjoined) // what a solved state has left is rounding, which CG could not remove
            residual = d_select(is_stiff(inverse[v], g.pole * w), d_splat(0), residual);
        add_to_fit(&fit, gauged, residual, inverse[v]);
        r[v] = residual;
        mass += w * x[v] * x[v];
        moment += w * x[v];
    }
    put_fit(stage, t, &fit);
    put_sum(stage, t, GROUNDED_MASS, d_total(mass));
    put_sum(stage, t, GROUNDED_MOMENT, d_total(moment));
}

INLINE void grounded_residual(const Stage *stage, Tile *t) { WITH_RULE(residual_in, stage, t); }

INLINE void restrict_grounded(const Stage *stage, Tile *t) {
    sum_by_node(stage, t, grounded_vector(stage, t, GROUNDED_R));
}

INLINE void scatter_grounded(const Stage *stage, Tile *t) {
    load_nodes(stage, t, grounded_vector(stage, t, GROUNDED_R));
}

// Of z: none where each state is a node.
INLINE double diagonal_share(const Stage *stage) { return is_fine(stage) ? 0 : 1; }

// p = z + beta p.
INLINE void grounded_direction(const Stage *stage, Tile *t) {
    const double beta = grounded_of(stage, t)->beta, own_share = diagonal_share(stage);
    const dvec *r = grounded_vector(stage, t, GROUNDED_R), *inverse = grounded_vector(stage, t, GROUNDED_INVERSE);
    const Elimination e = elimination_of(stage, t);
    const Index count = labelled_states(stage) / D_LANES;
    dvec *p = grounded_vector(stage, t, GROUNDED_P);
    EACH_ITEM(first, count) {
        const dvec coarse = has_nodes(stage) ? node_values(stage, t, e.work, first) : d_splat(0);
        for (Index v = first; v < state_vectors(stage); v += count)
            p[v] = where_free(inverse[v], own_share * r[v] * inverse[v] + coarse + beta * p[v]);
    }
}

// On the unjoined vectors, completes the unknown's start or, in an iteration, p and K p.
INLINE void solve_unjoined_in(const Stage *stage, Tile *t, bool in_iteration, Rule rule) {
    const Neighbourhood n = neighbourhood_of(stage, t);
    const Grounded g = *grounded_of(stage, t);
    const dvec *inverse = grounded_vector(stage, t, GROUNDED_INVERSE), *load = user_vector(stage, t, g.load);
    const bool has_load = !in_iteration && g.load != NO_LOAD;
    const Index first = state_vectors(stage) - unjoined_vectors(stage);
    dvec *x = in_iteration ? grounded_vector(stage, t, GROUNDED_P) : user_vector(stage, t, g.unknown);
    dvec *product = grounded_vector(stage, t, GROUNDED_PRODUCT), curvature = d_splat(0);
    EACH_ITEM(item, unjoined_vectors(stage)) {
        const Index v = first + item;
        const dvec decay_rate = g.pole * d_weight(n.around.boltzmann[v], rule);
        const dvec compliance = compliance_of(inverse[v], decay_rate);
        const dvec push = has_load ? decay_rate * x[v] + load[v] : decay_rate * x[v];
        const dvec residual = push - outflow_at(&n, x, v, rule).net;
        const dvec left = d_select(compliance > 0.0, d_splat(0), -residual);
        curvature += left * x[v];
        x[v] += compliance * residual;
        product[v] = left;
    }
    put_sum(stage, t, GROUNDED_UNJOINED_CURVATURE, d_total(curvature));
}

INLINE void solve_unjoined(const Stage *stage, Tile *t, bool in_iteration) {
    WITH_RULE(solve_unjoined_in, stage, t, in_iteration);
}

// K p and p.Kp, on the other vectors.
INLINE void product_in(const Stage *stage, Tile *t, Rule rule) {
    const Neighbourhood n = neighbourhood_of(stage, t);
    const double pole = grounded_of(stage, t)->pole;
    const dvec *p = grounded_vector(stage, t, GROUNDED_P);
    dvec *product = grounded_vector(stage, t, GROUNDED_PRODUCT), curvature = d_splat(0);
    EACH_ITEM(v, state_vectors(stage) - unjoined_vectors(stage)) {
        const dvec sum = outflow_at(&n, p, v, rule).net - pole * (d_weight(n.around.boltzmann[v], rule) * p[v]);
        curvature += sum * p[v];
        product[v] = sum;
    }
    put_sum(stage, t, GROUNDED_CURVATURE, d_total(curvature));
}

INLINE void grounded_product(const Stage *stage, Tile *t) { WITH_RULE(product_in, stage, t); }

// x += alpha p, and r -= alpha K p.
INLINE void grounded_step(const Stage *stage, Tile *t) {
    const Grounded g = *grounded_of(stage, t);
    const dvec *p = grounded_vector(stage, t, GROUNDED_P), *product = grounded_vector(stage, t, GROUNDED_PRODUCT);
    const dvec *inverse = grounded_vector(stage, t, GROUNDED_INVERSE),
               *gauge = grounded_vector(stage, t, GROUNDED_GAUGE);
    dvec *x = user_vector(stage, t, g.unknown), *r = grounded_vector(stage, t, GROUNDED_R);
    Fit fit = no_fit();
    EACH_ITEM(v, state_vectors(stage)) {
        x[v] += g.alpha * p[v];
        const dvec residual = where_free(inverse[v], r[v] - g.alpha * product[v]);
        add_to_fit(&fit, residual * gauge[v], residual, inverse[v]);
        r[v] = residual;
    }
    put_fit(stage, t, &fit);
}
