// States that the caller has pinned, as they absorb or end a passage. The elimination leaves them out exactly.
// The basins are those of the free states, and the pinned ones make one more.
#pragma once
#include "coarse/basins.h"
#include "coarse/transfer.h"

// Loops over this thread's share of a part of the sample's list. `place` is the state's, within that part.
#define EACH_LISTED(state, first, count)                                                                               \
    EACH_ITEM(place, (Index)(count))                                                                                   \
        for (uint32_t state = t->pins[(first) + place]; state != NO_STATE; state = NO_STATE)
#define EACH_PINNED(state) EACH_LISTED(state, 0, stage->pins.pinned)

#define TIGHTLY 4.0
#define BELOW_ALL_WEIGHTS 1e-300

INLINE int count_pinned(const Stage *stage, const Tile *t) {
    int count = 0;
    EACH_OF_FEW(place, stage->pins.pinned) count += t->pins[place] != NO_STATE;
    return count;
}

// A descent into them would leave a whole valley with no node, however hot it is. But under the symmetric rule a state
// may be bound to one far more tightly than to its basin, which it would then seem to ground.
INLINE void hide_pinned_states(const Stage *stage, Tile *t) {
    EACH_PINNED(state) {
        const double boltzmann = ARRAY(double, pinned_weights)[place] = ARRAY(double, boltzmann)[state];
        ARRAY(double, boltzmann)[state] = stage->space.rule == RULE_SYMMETRIC ? boltzmann / TIGHTLY : BELOW_ALL_WEIGHTS;
    }
}

// Links them to the first. Until it `is_root`, that one too seems to have a way down, and so joins no plateau.
INLINE void gather_pinned_states(const Stage *stage, Tile *t, bool is_root) {
    EACH_PINNED(state) {
        basin_links(stage, t, 0)[state] = 2 * t->pins[0] + !is_root;
        if (is_root) ARRAY(double, boltzmann)[state] = ARRAY(double, pinned_weights)[place];
    }
}

// Turns an entry into a leak of its free end. A plain pivot has the whole diagonal in that already.
INLINE void cut_edge(const Tile *t, const Elimination *e, Index entry, int free_end) {
    if (!t->sample->plain_pivots) e->leak[free_end] += e->factor[entry];
    e->factor[entry] = 0;
}

// Between the assembly and the factor. First the pinned nodes' own rows ...
INLINE void pin_nodes(const Stage *stage, Tile *t) {
    const Elimination e = elimination_of(stage, t);
    for (int place = 0; t->sample->stale && place < stage->pins.pinned; place++) {
        if (t->pins[place] == NO_STATE) continue;
        const int node = node_of_state(stage, t, t->pins[place]);
        if (e.mass[node] == PINNED_MASS) continue;
        const FactorRow row = row_of(&stage->pattern, node, has_basins(stage));
        for (int j = 0; j < row.length; j++) cut_edge(t, &e, row.start + j, column_of(&row, j));
        e.mass[node] = PINNED_MASS;
        e.leak[node] = 1;
    }
}

// ... and then their columns.
INLINE void leak_to_pinned_nodes(const Stage *stage, Tile *t) {
    const Elimination e = elimination_of(stage, t);
    EACH_ITEM(node, (Index)(t->sample->stale ? e.nodes : 0)) {
        const FactorRow row = row_of(&stage->pattern, (int)node, has_basins(stage));
        for (int j = 0; j < row.length; j++)
            if (e.mass[column_of(&row, j)] == PINNED_MASS) cut_edge(t, &e, row.start + j, (int)node);
    }
}
