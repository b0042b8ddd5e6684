// The moves out of a vector of states: all that the careful scheme knows of a model.
#pragma once
#include "tile.h"

typedef struct {
    dvec conductance; // 0 in a lane that lacks this move
    double share;     // of each edge, so that sums over all links count it once
    size_t mask;      // cube: the XOR that leads to the neighbour
    double sign;
    ptrdiff_t offset; // lattice
    lvec open;
    lvec state; // graph
} Link;

INLINE int link_count(const Batch *b, size_t v, Space space) {
    if (space == SPACE_CUBE) return b->spins;
    if (space == SPACE_LATTICE) return LATTICE_DIRECTIONS << b->periodic;
    const int *start = b->graph.link_start + v * D_LANES;
    int most = 0;
    EACH_LANE(l, D_LANES) most = start[l + 1] - start[l] > most ? start[l + 1] - start[l] : most;
    return most;
}

// x at the link's far ends; a lane that lacks the move sees its own value.
// Lattice loads may pass either end of x by less than a vector, which the layout leaves room for.
INLINE dvec across(const Link *link, const dvec *x, size_t v, Space space) {
    if (space == SPACE_CUBE) return d_turn(x[v ^ link->mask >> D_LANE_BITS], (int)(link->mask & (D_LANES - 1)));
    if (space == SPACE_LATTICE) return d_select(link->open, d_unaligned((const double *)(x + v) + link->offset), x[v]);
    RETURN_LANES(dvec, ((const double *)x)[link->state[l]]);
}

// f_x - f_y
INLINE dvec slope_along(const Link *link, const dvec *f, size_t v, Space space) {
    return space == SPACE_CUBE ? f[v] - link->sign * across(link, f, v, space) : f[v] - across(link, f, v, space);
}

// Fills in link k of vector v. Returns false if it has no edges, or with `once`, none that count here.
INLINE bool find_link(const Batch *b, const Tile *t, size_t v, int k, bool once, Space space, Link *link) {
    const dvec *site = ARRAY(dvec, site);
    link->share = 0.5;
    if (space == SPACE_CUBE) {
        link->mask = flip_mask(b, k);
        link->sign = is_fold(b, k) ? t->sample->sign : 1;
        const size_t there = v ^ link->mask >> D_LANE_BITS;
        if (once && there < v) return false;
        if (once && there > v) link->share = 1;
        link->conductance = d_conductance(site[v], across(link, site, v, space), b->rule);
    } else if (space == SPACE_LATTICE) {
        if (once && k & 2) return false;
        if (once) link->share = 1;
        link->open = (((const lvec *)b->exits)[v] & (int64_t)1 << k) != 0;
        if (!l_any(link->open)) return false;
        link->offset = lattice_offset(b->rows, b->columns, k);
        link->conductance =
            d_select(link->open, d_conductance(site[v], across(link, site, v, space), b->rule), d_splat(0));
    } else {
        const int *start = b->graph.link_start + v * D_LANES;
        link->state = l_lane() + (int64_t)(v * D_LANES);
        link->conductance = d_splat(0);
        EACH_LANE(l, D_LANES) {
            if (k >= start[l + 1] - start[l]) continue;
            link->state[l] = b->graph.link_state[start[l] + k];
            link->conductance[l] = b->graph.conductance[b->graph.link_edge[start[l] + k]];
        }
    }
    return true;
}

// Runs the statements for each `link` of vector v. A lattice's few directions are unrolled.
#define FOR_LINKS(v, once, ...)                                                                                        \
    for (int first = 0, links = link_count(b, v, space), group = space == SPACE_LATTICE ? LATTICE_DIRECTIONS : 1;      \
         first < links; first += group)                                                                                \
        UNROLL                                                                                                         \
    for (int k = 0; k < group; k++) {                                                                                  \
        Link link;                                                                                                     \
        if (find_link(b, t, v, group == 1 ? first : k | (first & LATTICE_DIRECTIONS), once, space, &link)) {           \
            __VA_ARGS__                                                                                                \
        }                                                                                                              \
    }

// Makes the space a constant within a hot loop.
#define WITH_SPACE(body)                                                                                               \
    switch (b->space) {                                                                                                \
    case SPACE_CUBE: body(b, t, SPACE_CUBE); break;                                                                    \
    case SPACE_LATTICE: body(b, t, SPACE_LATTICE); break;                                                              \
    case SPACE_GRAPH: body(b, t, SPACE_GRAPH); break;                                                                  \
    }
