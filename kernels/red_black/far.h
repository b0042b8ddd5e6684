// Sums the edges across a large cube's high bits, in passes of their own.
// A large cube's far edges, whose ends would not both be in cache.
#pragma once
#include "red_black/stencil.h"

// The edges of bits `from` to `to` of the vector index. A tile is a strip from each of the blocks that
// they join, copied to a buffer, so that each neighbour comes from memory once and not once for each bit.
typedef struct {
    Index first, strip;
    int strip_bits, from;
} Strips;

INLINE Strips strips_of(const Stage *stage, Index tile_vectors, int tile, int far_pass) {
    const int from = stage->near_bits + stage->far_bits * far_pass / stage->far_passes;
    const int to = stage->near_bits + stage->far_bits * (far_pass + 1) / stage->far_passes;
    Strips s = {0, tile_vectors >> (to - from), lowest_bit(tile_vectors) - (to - from), from};
    const Index rest = (Index)tile << s.strip_bits, below = ((Index)1 << s.from) - 1;
    s.first = (rest & below) | (rest >> s.from << to);
    return s;
}

INLINE Index buffered_vector(const Strips *s, Index i) {
    return s->first + (i >> s->strip_bits << s->from) + (i & (s->strip - 1));
}

INLINE void far_edges(const Stage *stage, Tile *t, int colour, int far_pass, Rule rule) {
    const Colour own = colour_of(stage, t, colour), other = colour_of(stage, t, !colour);
    const int count = (int)tile_edge(stage, colour_vectors(stage), 1);
    const Strips strips = strips_of(stage, (Index)count, t->tile, far_pass);
    svec *boltzmann = t->team.buffer, *p = t->team.buffer + count + BUFFER_GAP,
         *outflow = ARRAY(svec, red_black.outflow);
    StepSum energy = no_step_sum();
    EACH_SHARE(i, count) {
        const Index v = buffered_vector(&strips, (Index)i), ahead = buffered_vector(&strips, (i + AHEAD) & (count - 1));
        prefetch(&other.boltzmann[ahead]), prefetch(&other.p[ahead]);
        boltzmann[i] = other.boltzmann[v];
        p[i] = other.p[v];
    }
    team_sync(t);
    EACH_SHARE(run, count / RUN) {
        const Index first = (Index)run * RUN, v = buffered_vector(&strips, first);
        const Index ahead = buffered_vector(&strips, (first + AHEAD) & (count - 1));
        EACH_OF_RUN(i) prefetch(&own.boltzmann[ahead + i]), prefetch(&own.p[ahead + i]), prefetch(&outflow[ahead + i]);
        Edges e = begin_edges(&own, v);
        add_edge_range(&e, boltzmann, p, first, strips.strip, (Index)count, rule);
        EACH_OF_RUN(i) outflow[v + i] = far_pass ? outflow[v + i] + e.outflow[i] : e.outflow[i];
        energy += edges_energy(&e);
    }
    if (colour == BLACK) put_step_sum(stage, t, SUM_FAR_ENERGY + far_pass, step_sum_total(energy));
}

INLINE void far_product(const Stage *stage, Tile *t, int colour, int far_pass) {
    if (colour == RED)
        WITH_RULE(far_edges, stage, t, RED, far_pass);
    else
        WITH_RULE(far_edges, stage, t, BLACK, far_pass);
}
