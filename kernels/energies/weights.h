// From energies to Boltzmann weights.
#pragma once
#include "energies/energies.h"
#include "energies/minima.h"
#include "energies/mixture.h"

enum { SUM_HIGHEST, SUM_DEEPEST, SUM_WEIGHT, SUM_DENSITY, SUM_MINIMA, SUM_TIES };

INLINE void begin_sample(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    memset(s, 0, sizeof *s);
    s->phase = PHASE_START;
    s->sign = stage->space.folded ? -1 : 1;
    s->nodes = stage->pattern.nodes;
    s->stale = true;
    s->holds_states = has_pins(stage);
    if (stage->tiles > 1) *ARRAY(int, finished_tiles) = 0;
    t->outcome->error = t->outcome->log_weight = NAN;
    t->outcome->minima = -1;
    for (int k = 0; k < stage->levels; k++) t->levels[k] = NAN;
}

INLINE void find_energies(const Stage *stage, Tile *t) {
    const int bits = energy_block_bits(stage, team_size(t) * stage->tiles);
    dvec highest = d_splat(-INFINITY), deepest = highest, density = d_splat(0);
    EACH_ITEM(block, stage->space.states / D_LANES >> bits) {
        dvec *energy = ARRAY(dvec, boltzmann) + (block << bits);
        block_energies(stage, t->input, (block << bits) * D_LANES, bits, energy);
        for (int m = 0; m < 1 << bits; m++) {
            highest = d_max(highest, energy[m]);
            deepest = d_max(deepest, -energy[m]);
        }
        EACH_OF_FEW(m, is_weighted(&stage->energy) ? 1 << bits : 0)
            density += density_of_mixture(&stage->energy.mixture, energy[m]);
    }
    put_greatest(stage, t, SUM_HIGHEST, d_greatest(highest));
    put_greatest(stage, t, SUM_DEEPEST, d_greatest(deepest));
    if (is_weighted(&stage->energy)) put_sum(stage, t, SUM_DENSITY, d_total(density));
}

INLINE void judge_range(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    s->lowest_energy = t->outcome->ground_energy = -get_greatest(stage, t, SUM_DEEPEST);
    const double span_of_weights = (get_greatest(stage, t, SUM_HIGHEST) - s->lowest_energy) / stage->temperature;
    const Graph *graph = &stage->space.graph;
    s->span = t->outcome->span = graph->attempt ? graph->span + span_of_weights : larger(graph->span, span_of_weights);
    s->top_exponent = stage->power * larger(stage->least_top_exponent, top_exponent(s->span));
    if (is_weighted(&stage->energy))
        t->outcome->log_weight = log_weight_in_mixture(stage, get_sum(stage, t, SUM_DENSITY));
    if (!(s->span >= 0 && s->span <= stage->span_limit)) finish(t, VERDICT_RANGE);
}

INLINE void count_minima(const Stage *stage, Tile *t) {
    const MinimaCount count = minima_of_share(stage, t);
    put_sum(stage, t, SUM_MINIMA, count.minima);
    put_sum(stage, t, SUM_TIES, count.ties);
}

INLINE void find_weights(const Stage *stage, Tile *t) {
    const double lowest = t->sample->lowest_energy, slope = stage->slope, top = t->sample->top_exponent;
    dvec *boltzmann = ARRAY(dvec, boltzmann), total = d_splat(0);
    EACH_ITEM(v, stage->space.states / D_LANES) {
        const lvec is_state = l_lane() < (int64_t)stage->space.true_states - (int64_t)(v * D_LANES);
        boltzmann[v] = d_select(is_state, d_exp((lowest - boltzmann[v]) * slope + top), d_splat(0));
        total += d_weight(boltzmann[v], stage->space.rule);
    }
    put_sum(stage, t, SUM_WEIGHT, d_total(total));
}

// With no field, each minimum has a mirror image.
INLINE void sum_weights(const Stage *stage, Tile *t) {
    t->sample->total_weight = (Real)get_sum(stage, t, SUM_WEIGHT);
    if (stage->counts_minima && get_sum(stage, t, SUM_TIES) == 0)
        t->outcome->minima = (int)get_sum(stage, t, SUM_MINIMA) << stage->space.folded;
}
