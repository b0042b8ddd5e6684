// The Rayleigh scheme's product for several samples of one graph, with a sample in each lane. A move then takes one
// line of the cache for all of them, where a lone sample gathers two numbers. Each lane does the arithmetic of
// `product_on` in the same order, so a sample gets the same bytes either way.
#pragma once
#include "cpu/sample.h"

typedef struct {
    dvec boltzmann, p;
} StackedState;

// A lane beyond the last sample repeats it.
static void stack_states(const Stage *stage, const Tile tiles[], int count, StackedState *stacked) {
    const double *boltzmann[D_LANES], *p[D_LANES];
    EACH_LANE(l, D_LANES) {
        const Tile *t = &tiles[l < count ? l : count - 1];
        boltzmann[l] = ARRAY(double, boltzmann);
        p[l] = (const double *)rayleigh_vector(stage, t, RAYLEIGH_P);
    }
    for (size_t x = 0; x < stage->space.states; x++)
        EACH_LANE(l, D_LANES) stacked[x].boltzmann[l] = boltzmann[l][x], stacked[x].p[l] = p[l][x];
}

// The flows out of the states from `first` on. A few states go side by side, as each one's sums wait for themselves.
enum { STATES_AT_ONCE = 2 };
INLINE void sum_stacked_moves(const Graph *graph, const StackedState *stacked, size_t first, Rule rule, Flows flows[]) {
    const int64_t *start = graph->slices.start + 2 * (first / SLICE_STATES);
    Flows sum[STATES_AT_ONCE] = {0};
    for (int64_t move = start[0]; move < start[2]; move++)
        EACH_UNROLLED(i, STATES_AT_ONCE) {
            const int64_t place = move * SLICE_STATES + (int64_t)(first % SLICE_STATES) + i;
            const StackedState *here = &stacked[first + i], *there = &stacked[graph->slices.target[place]];
            dvec conductance = d_conductance(here->boltzmann, there->boltzmann, rule);
            if (graph->attempt) conductance *= graph->slices.value[place];
            if (rule == RULE_GLAUBER && there == here) conductance = d_splat(0);
            add_flow(&sum[i], conductance, here->p - there->p);
        }
    EACH_UNROLLED(i, STATES_AT_ONCE) flows[i] = sum[i];
}

INLINE dvec net_of_sample(const Flows flows[], int sample) { RETURN_LANES(dvec, flows[l].net[sample]); }
INLINE dvec energy_of_sample(const Flows flows[], int sample) { RETURN_LANES(dvec, flows[l].energy[sample]); }

INLINE void stacked_product_by(const Stage *stage, Tile tiles[], int count, const StackedState *stacked, Rule rule) {
    dvec energy[D_LANES] = {0};
    for (Index v = 0; v < state_vectors(stage); v++) {
        Flows flows[D_LANES] = {0};
        for (int i = 0; i < D_LANES; i += STATES_AT_ONCE)
            sum_stacked_moves(&stage->space.graph, stacked, (size_t)v * D_LANES + i, rule, flows + i);
        for (int sample = 0; sample < count; sample++) {
            rayleigh_vector(stage, &tiles[sample], RAYLEIGH_PRODUCT)[v] = net_of_sample(flows, sample);
            energy[sample] += energy_of_sample(flows, sample);
        }
    }
    for (int sample = 0; sample < count; sample++)
        put_sum(stage, &tiles[sample], RAYLEIGH_ENERGY, d_total(energy[sample]) / 2);
}

static void multiply_together(const Work *work, Tile tiles[], int count) {
    const Stage *stage = work->stage;
    StackedState *stacked = thread_scratch(work->scratch, 0);
    if (4 * count <= D_LANES || count == 1) {
        for (int i = 0; i < count; i++) run_tile(work, &tiles[i]);
        return;
    }
    stack_states(stage, tiles, count, stacked);
    WITH_RULE(stacked_product_by, stage, tiles, count, stacked);
}

static void run_stacked_products(const Work *work, const Batch *batch) {
    Tile tiles[D_LANES];
    int count = 0;
    for (int i = 0; i < batch->active_count; i++) {
        const int index = batch->active[i];
        if (!is_selected(batch, index) || batch->samples[index].rayleigh.turn == TURN_LOAD) continue;
        tiles[count++] = tile_of(work->stage, batch, index, index);
        if (count == D_LANES) multiply_together(work, tiles, count), count = 0;
    }
    multiply_together(work, tiles, count);
}
