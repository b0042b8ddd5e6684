// From couplings or energies to Boltzmann weights.
#pragma once
#include "spaces/rules.h"

// The red-black scheme's floats hold e^60 down to e^-70.
#define RED_BLACK_TOP 60.0
#define RED_BLACK_SPAN 130.0
#define SYMMETRIC_SPAN 4.0 // for each spin; colder than this, that rule pulls the states of a pair apart

enum { SUM_HIGHEST, SUM_DEEPEST, SUM_WEIGHT };
enum { DOUBLING_BITS = D_LANE_BITS + 2 };

INLINE void begin_sample(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    memset(s, 0, sizeof *s);
    s->phase = PHASE_START;
    s->sign = stage->space.folded ? -1 : 1;
    s->nodes = stage->pattern.nodes;
    s->stale = true;
    t->outcome->error = NAN;
    for (int k = 0; k < stage->levels; k++) t->levels[k] = NAN;
}

// Spin `spin` of the states from `first` on.
INLINE dvec spin_lanes(const Stage *stage, size_t first, int spin) {
    if (spin == 0) {
        const double sign = 1 - 2 * parity(first);
        RETURN_LANES(dvec, sign * (1 - 2 * parity((size_t)l)));
    }
    const lvec down =
        (l_lane() + (int64_t)first) & (int64_t)((cube_pairs(&stage->space) - 1) & (size_t)1 << (spin - 1));
    return d_select(down != 0, d_splat(-1), d_splat(1));
}

// U = -sum J s s - sum h s on 2^bits vectors. The sum over pairs is made for the first, and each of the
// others follows by one flip. Spin 0 goes by parity, so its field is carried along beside the rest.
INLINE void spin_energies(const Stage *stage, const double *coupling, size_t first, int bits, dvec *energy) {
    const int n = stage->space.spins;
    dvec spin[MAX_SPINS], rest[1 << DOUBLING_BITS], field_on_first[1 << DOUBLING_BITS];
    for (int i = 0; i < n; i++) spin[i] = spin_lanes(stage, first, i);
    rest[0] = d_splat(0);
    field_on_first[0] = d_splat(coupling[0]);
    for (int i = 1; i < n; i++) {
        dvec field = d_splat(coupling[i * n + i]);
        for (int j = 1; j < i; j++) field += coupling[i * n + j] * spin[j];
        rest[0] -= field * spin[i];
        field_on_first[0] += coupling[i] * spin[i];
    }
    for (int k = 0; k < bits; k++) {
        const int lowest = D_LANE_BITS + 1, i = lowest + k;
        const double *row = coupling + (size_t)i * n;
        dvec field = d_splat(row[i]);
        for (int j = 1; j < n; j++)
            if (j != i) field += row[j] * spin[j];
        double flipped[1 << DOUBLING_BITS]; // what the flips of m take from this field
        flipped[0] = 0;
        for (int j = 0; j < k; j++)
            for (int m = 0; m < 1 << j; m++) flipped[m + (1 << j)] = flipped[m] + 2 * row[lowest + j];
        for (int m = 0; m < 1 << k; m++) {
            rest[m + (1 << k)] = rest[m] + 2.0 * (field - flipped[m]);
            field_on_first[m + (1 << k)] = field_on_first[m] - 2 * row[0];
        }
    }
    for (int m = 0; m < 1 << bits; m++) // bit m of the constant is the parity of m
        energy[m] = rest[m] - (0x96696996 >> m & 1 ? -1.0 : 1.0) * spin[0] * field_on_first[m];
}

// Padding repeats the first energy.
INLINE dvec given_energies(const Stage *stage, const double *energy, size_t first) {
    if (first + D_LANES <= stage->space.true_states) return d_unaligned(energy + first);
    RETURN_LANES(dvec, energy[first + l < stage->space.true_states ? first + l : 0]);
}

INLINE void find_energies(const Stage *stage, Tile *t) {
    const double *input = t->input;
    int bits = 0;
    while (stage->space.kind == SPACE_CUBE && bits < DOUBLING_BITS &&
           (size_t)D_LANES << bits < cube_pairs(&stage->space))
        bits++;
    dvec highest = d_splat(-INFINITY), deepest = highest;
    EACH_ITEM(block, stage->space.states / D_LANES >> bits) {
        dvec *energy = ARRAY(dvec, boltzmann) + (block << bits);
        if (stage->space.kind == SPACE_CUBE)
            spin_energies(stage, input, (block << bits) * D_LANES, bits, energy);
        else
            *energy = given_energies(stage, input, block * D_LANES);
        for (int m = 0; m < 1 << bits; m++) {
            highest = d_max(highest, energy[m]);
            deepest = d_max(deepest, -energy[m]);
        }
    }
    put_greatest(stage, t, SUM_HIGHEST, d_greatest(highest));
    put_greatest(stage, t, SUM_DEEPEST, d_greatest(deepest));
}

INLINE void judge_range(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    s->lowest_energy = t->outcome->ground_energy = -get_greatest(stage, t, SUM_DEEPEST);
    const double span =
        larger(stage->space.graph.span, (get_greatest(stage, t, SUM_HIGHEST) - s->lowest_energy) / stage->temperature);
    s->span = span;
    s->top_exponent = is_red_black(stage) ? RED_BLACK_TOP : top_exponent(span);
    const double red_black_span = stage->space.rule == RULE_SYMMETRIC
                                      ? smaller(RED_BLACK_SPAN, SYMMETRIC_SPAN * stage->space.spins)
                                      : RED_BLACK_SPAN;
    if (!(span >= 0 && span <= (is_red_black(stage) ? red_black_span : 2 * HALF_SPAN))) finish(t, VERDICT_RANGE);
}

INLINE void find_weights(const Stage *stage, Tile *t) {
    const double power = stage->space.rule == RULE_SYMMETRIC ? 0.5 : 1, slope = power / stage->temperature;
    const double lowest = t->sample->lowest_energy, top = power * t->sample->top_exponent;
    dvec *boltzmann = ARRAY(dvec, boltzmann), total = d_splat(0);
    EACH_ITEM(v, stage->space.states / D_LANES) {
        const lvec is_state = l_lane() < (int64_t)stage->space.true_states - (int64_t)(v * D_LANES);
        boltzmann[v] = d_select(is_state, d_exp((lowest - boltzmann[v]) * slope + top), d_splat(0));
        total += d_weight(boltzmann[v], stage->space.rule);
    }
    put_sum(stage, t, SUM_WEIGHT, d_total(total));
}

INLINE void sum_weights(const Stage *stage, Tile *t) { t->sample->total_weight = get_sum(stage, t, SUM_WEIGHT); }
