// Corrects z within the space of functions that are linear in the spins.
// The functions sum_i a_i s_i, as a second coarse space beside the basins. They hold the flips of single spins within a
// basin, which the diagonal is slow to relax, and nearly all of a hot sample's slow modes. Only a flip of spin i
// changes s_i, so L is diagonal on them: a_i = r.s_i / s_i.L s_i.
#pragma once
#include "pairs/colours.h"

enum { SPIN_BLOCK_BITS = 3 };
#ifndef MOST_ITEM_BITS
#define MOST_ITEM_BITS 11 // of a block's index within a tile
#endif
enum { GROUP_VALUES = 1 << SPIN_GROUP_BITS };

// Below this coarse level they gain the lean scheme nothing, and what they add to g on the heavy states costs it
// digits.
#define LEAST_MAGNETISED_LEVEL ((Real)1e-3)

// With no field they are all odd.
INLINE bool is_magnetised(const Stage *stage, const Sample *s) {
    if (IS_LEAN && s->pairs.coarse_level[COARSE_FIRST] < LEAST_MAGNETISED_LEVEL) return false;
    return stage->magnetises && (!stage->space.folded || s->sign < 0);
}

INLINE Real *spin_row(const Stage *stage, const Tile *t, int row) {
    return ARRAY(Real, small.spins) + (ptrdiff_t)row * stage->space.spins;
}

// base/indexing.h gives each spin's place. Spin 0 goes by parity, and the next few by lane.
enum { FIRST_VECTOR_SPIN = 1 + S_LANE_BITS };
INLINE Step spin_value(Index bit) { return bit & 1 ? -1 : 1; }
INLINE svec spin_in_lanes(int spin) { RETURN_LANES(svec, spin_value(spin ? l >> (spin - 1) : parity((Index)l))); }

// Of red states, in a vector whose index has even parity.
INLINE svec first_spin_in_lanes(const Stage *stage) {
    return lanes_keep_colour(stage) ? spin_in_lanes(0) * spin_in_lanes(1) : spin_in_lanes(0);
}

INLINE void put_spin_sum(const Stage *stage, Tile *t, int spin, svec terms) {
    put_step_sum(stage, t, SUM_SPINS + spin, s_total(terms));
}

// Twice the conductances of a spin's edges.
INLINE void sum_flows_of_spins(const Stage *stage, Tile *t, Rule rule) {
    const svec *red = colour_weights(stage, t, RED), *black = colour_weights(stage, t, BLACK);
    const Index count = colour_vectors(stage);
    svec in_lanes[FIRST_VECTOR_SPIN];
    EACH_UNROLLED(spin, FIRST_VECTOR_SPIN) in_lanes[spin] = s_splat(0);
    EACH_ITEM(v, count)
        EACH_UNROLLED(spin, FIRST_VECTOR_SPIN)
            in_lanes[spin] += s_conductance(red[v], s_turn(black[v], (1 << spin) >> 1), rule);
    EACH_UNROLLED(spin, FIRST_VECTOR_SPIN) put_spin_sum(stage, t, spin, in_lanes[spin] * (Step)2);
    int spin = FIRST_VECTOR_SPIN;
    for (Index bit = 1; bit < count; bit *= 2) {
        svec sum = s_splat(0);
        EACH_ITEM(v, count) sum += s_conductance(entry_at(red, v), entry_at(black, v ^ bit), rule);
        put_spin_sum(stage, t, spin++, sum * (Step)2);
    }
    if (!stage->space.folded) return;
    const svec *fold_of_red = colour_weights(stage, t, fold_colour(stage, RED));
    const svec *fold_of_black = colour_weights(stage, t, fold_colour(stage, BLACK));
    svec sum = s_splat(0);
    EACH_ITEM(v, count)
        sum += s_conductance(red[v], s_reverse(fold_of_red[count - 1 - v]), rule) +
               s_conductance(black[v], s_reverse(fold_of_black[count - 1 - v]), rule);
    put_spin_sum(stage, t, spin, sum);
}

INLINE void sum_spin_flows(const Stage *stage, Tile *t) {
    if (is_magnetised(stage, t->sample)) WITH_RULE(sum_flows_of_spins, stage, t);
}

// A tile's vectors go in blocks that differ in its highest bits, so that a lower bit costs one sum for a whole block.
typedef struct {
    svec all, by_parity;
    StepSum down_in_block[SPIN_BLOCK_BITS], down_in_item[MOST_ITEM_BITS]; // over the vectors that have a bit set
} SpinSums;

INLINE void add_block(SpinSums *sums, const svec *red, const svec *black, Index first, Index items, bool has_black,
                      bool squared) {
    svec both[SPIN_BLOCK], by_parity = s_splat(0);
    EACH_UNROLLED(k, SPIN_BLOCK) {
        svec one = entry_at(red, first + k * items),
             other = has_black ? entry_at(black, first + k * items) : s_splat(0);
        if (squared) one = one * one, other = other * other;
        both[k] = one + other;
        by_parity += parity((Index)k) ? other - one : one - other;
    }
    EACH_UNROLLED(bit, SPIN_BLOCK_BITS) {
        EACH_UNROLLED(k, SPIN_BLOCK >> (bit + 1)) {
            sums->down_in_block[bit] += both[2 * k + 1];
            both[k] = both[2 * k] + both[2 * k + 1];
        }
    }
    sums->all += both[0];
    sums->by_parity += spin_value((Index)parity(first)) * by_parity;
    EACH_UNROLLED(bit, MOST_ITEM_BITS)
        sums->down_in_item[bit] = add_if(sums->down_in_item[bit], first >> bit & 1, both[0]);
}

// The bits of a vector's index are those of the item, of the block and of the tile, in that order.
INLINE void put_spin_sums(const Stage *stage, Tile *t, const SpinSums *sums, int item_bits) {
    enum { IN_BLOCK = FIRST_VECTOR_SPIN, IN_ITEM = IN_BLOCK + SPIN_BLOCK_BITS, ALL = IN_ITEM + MOST_ITEM_BITS };
    Step share[ALL + 1];
    share[ALL] = s_total(sums->all);
    share[0] = s_total(first_spin_in_lanes(stage) * sums->by_parity);
    EACH_UNROLLED(bit, S_LANE_BITS) share[1 + bit] = s_total(spin_in_lanes(1 + bit) * sums->all);
    EACH_UNROLLED(bit, SPIN_BLOCK_BITS)
        share[IN_BLOCK + bit] = share[ALL] - 2 * step_sum_total(sums->down_in_block[bit]);
    EACH_UNROLLED(bit, MOST_ITEM_BITS)
        share[IN_ITEM + bit] = bit < item_bits ? share[ALL] - 2 * step_sum_total(sums->down_in_item[bit]) : 0;
    Partial *of_spin = partial_sums(stage, t, team_part(t)) + SUM_SPINS;
    EACH_TOTAL(i, total, Step, share, ALL + 1) {
        if (i < IN_ITEM) of_spin[i < IN_BLOCK ? i : i + item_bits].real = total;
        if (i >= IN_ITEM && i < IN_ITEM + item_bits) of_spin[i - SPIN_BLOCK_BITS].real = total;
        Index bits = (Index)t->tile; // a fixed last spin is up
        for (int spin = IN_ITEM + item_bits; i == ALL && spin < stage->space.spins; spin++, bits /= 2)
            of_spin[spin].real = spin_value(bits) * total;
    }
}

// r.s_i or, with `of_weights`, w.s_i.
INLINE void sum_by_spin(const Stage *stage, Tile *t, bool of_weights) {
    if (!is_magnetised(stage, t->sample)) return;
    const svec *red = of_weights ? colour_weights(stage, t, RED) : colour_residual(stage, t, RED);
    const svec *black = of_weights ? colour_weights(stage, t, BLACK) : colour_residual(stage, t, BLACK);
    const Index count = tile_edge(stage, colour_vectors(stage), 1), first = t->tile * count, items = count / SPIN_BLOCK;
    SpinSums sums;
    sums.all = sums.by_parity = s_splat(0);
    EACH_UNROLLED(bit, SPIN_BLOCK_BITS) sums.down_in_block[bit] = no_step_sum();
    EACH_UNROLLED(bit, MOST_ITEM_BITS) sums.down_in_item[bit] = no_step_sum();
    EACH_SHARE(item, (int)items)
        add_block(&sums, red, black, first + item, items, of_weights || !IS_LEAN,
                  of_weights && stage->space.rule == RULE_SYMMETRIC);

    put_spin_sums(stage, t, &sums, lowest_bit(items));
}

INLINE void keep_spin_sums(const Stage *stage, Tile *t, int row) {
    EACH_SHARE(spin, stage->space.spins) spin_row(stage, t, row)[spin] = get_step_sum(stage, t, SUM_SPINS + spin);
}

// The table of sum_i a_i s_i. It has a vector for each parity, and then the terms of each group of a vector's bits.
INLINE int spin_groups(const Stage *stage) {
    return (lowest_bit(colour_vectors(stage)) + SPIN_GROUP_BITS - 1) / SPIN_GROUP_BITS;
}

INLINE void tabulate_spins(const Stage *stage, Tile *t) {
    const Real *amplitude = spin_row(stage, t, SPIN_AMPLITUDE);
    svec *table = ARRAY(svec, small.spin_table);
    EACH_SHARE(odd, 2) {
        svec sum = spin_value((Index)odd) * (Step)amplitude[0] * first_spin_in_lanes(stage);
        EACH_UNROLLED(bit, S_LANE_BITS) sum += (Step)amplitude[1 + bit] * spin_in_lanes(1 + bit);
        table[odd] = sum;
    }
    const int spins = stage->space.spins, in_table = FIRST_VECTOR_SPIN + SPIN_GROUP_BITS * spin_groups(stage);
    EACH_SHARE(part, spin_groups(stage) * GROUP_VALUES / S_LANES) {
        const int first = FIRST_VECTOR_SPIN + part * S_LANES / GROUP_VALUES * SPIN_GROUP_BITS;
        svec sum = s_splat(part < GROUP_VALUES / S_LANES && spins > in_table ? (Step)amplitude[in_table] : 0);
        EACH_UNROLLED(bit, SPIN_GROUP_BITS) {
            const svec spin = bit < S_LANE_BITS ? spin_in_lanes(1 + bit) : s_splat(spin_value(part * S_LANES >> bit));
            if (first + bit < spins) sum += (Step)amplitude[first + bit] * spin;
        }
        table[2 + part] = sum;
    }
}

// Its values on vector v, for each colour.
INLINE void look_up_spins(const svec *table, int groups, Index v, svec value[2]) {
    const Step *term = (const Step *)(table + 2);
    Step sum = term[v % GROUP_VALUES];
    KEEP_ROLLED
    for (int group = 1; group < groups; group++)
        sum += term[group * GROUP_VALUES + (v >> SPIN_GROUP_BITS * group) % GROUP_VALUES];
    value[RED] = table[parity(v)] + sum;
    value[BLACK] = table[!parity(v)] + sum;
}
