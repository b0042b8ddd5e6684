// One segment of a trajectory, with no rejections: each step finds the rates of all flips, and takes one by its share.
// The spins lie side by side in the lanes of the CPU's vectors: lane l holds `depth` in a row.
#pragma once
#include "base/trajectories.h"
#include "cpu/trajectory_lanes.h"

enum { MOST_DEPTH = MOST_SAMPLED_SPINS / TRAJECTORY_LANES, FIELD_ROW = MOST_SAMPLED_SPINS };
enum { TABLE_SIZE = (MOST_SAMPLED_SPINS + 1) * MOST_SAMPLED_SPINS };

#define STEEPEST 120.0f // the exponent of a rate, within the range of floats
// Where all rates are below the first, they are raised by the second until they are not.
#define LEAST_TOTAL_RATE 0x1p-60f
enum { LIFT = 30 };

typedef struct {
    Floats pull[MOST_DEPTH]; // twice the local field: a flip costs this times the spin
    Bits down, allowed;      // a bit for each of the lane's spins
    uint64_t state;
    Segment segment;
    uint32_t word[4], draws;
    int steps, heading;
    float slope, lift, distance;
    double time, time_unit;
} LiveSegment;

// One step of one segment.
typedef struct {
    Floats through[MOST_DEPTH]; // the sum of the rates within the lane, up to each spin
    Floats before;              // that of the lanes before
    float total, uniform;
    int flip; // negative for none
} Choice;

// Entry k of a table of twice the couplings, and then twice the fields, in the order of the lanes.
INLINE float table_entry(const SpinTables *tables, int k, int depth) {
    const int row = k / MOST_SAMPLED_SPINS, place = k % MOST_SAMPLED_SPINS;
    const int spin = place % TRAJECTORY_LANES * depth + place / TRAJECTORY_LANES;
    if (place >= depth * TRAJECTORY_LANES) return 0;
    return 2 * (row == FIELD_ROW ? tables->field[spin] : tables->coupling[row][spin]);
}

INLINE Floats table_at(const float *table, int row, int d) {
    return load_floats(table + row * MOST_SAMPLED_SPINS + d * TRAJECTORY_LANES);
}

INLINE float spin_of(uint64_t state, int i) { return (float)(1 - 2 * (int)(state >> i & 1)); }
INLINE uint64_t all_flips(int spins) { return UINT64_MAX >> (64 - spins); }

// Segments from one start can share this much.
INLINE void stand_at(LiveSegment *w, const SegmentBatch *job, const float *table, const SegmentStart *start,
                     int depth) {
    UNROLL
    for (int d = 0; d < depth; d++) w->pull[d] = table_at(table, FIELD_ROW, d);
    for (int i = 0; i < job->spins; i++) {
        UNROLL
        for (int d = 0; d < depth; d++) w->pull[d] += spin_of(start->state, i) * table_at(table, i, d);
    }
    w->down = bits_of_lanes(start->state, depth);
    w->allowed = bits_of_lanes(start->first_flips, depth);
    w->state = start->state;
    w->draws = w->steps = 0;
    w->heading = start->heading;
    w->slope = job->pace.slope;
    w->lift = 0;
    w->distance = start->distance;
    w->time = 0;
    w->time_unit = start->is_in_core ? 0 : 1;
}

// In (0, 1].
INLINE float draw_uniform(LiveSegment *w, uint64_t key) {
    if (w->draws % 4 == 0) draw_words(w->word, key, w->segment.number, w->draws / 4);
    const uint32_t word = w->word[0];
    w->word[0] = w->word[1], w->word[1] = w->word[2], w->word[2] = w->word[3];
    w->draws++;
    return ((float)word + 0.5f) * 0x1p-32f;
}

INLINE Floats rates_at(const LiveSegment *w, Rule rule, int d) {
    const Floats exponent = w->lift - w->slope * negated_where(w->down, d, w->pull[d]);
    const Floats rate = rule == RULE_METROPOLIS ? exp2_of(clamped(exponent, -STEEPEST, 0))
                                                : 1.0f / (1.0f + exp2_of(clamped(-exponent, -STEEPEST, STEEPEST)));
    return where((w->allowed & 1 << d) != 0, rate, all_floats(0));
}

INLINE void sum_within_lanes(Choice *c, const LiveSegment *w, Rule rule, int depth) {
    Floats sum = all_floats(0);
    UNROLL
    for (int d = 0; d < depth; d++) c->through[d] = sum += rates_at(w, rule, d);
}

INLINE void sum_across_lanes(Choice *c, int depth) {
    Floats sum = c->through[depth - 1];
    c->before = all_floats(0);
    UNROLL
    for (int turn = 1; turn < TRAJECTORY_LANES; turn *= 2) {
        const Floats beside = turned(sum, turn);
        c->before += where((lane_numbers() & turn) != 0, beside, all_floats(0));
        sum += beside;
    }
    c->total = first_float(sum);
}

// Rounding may leave the mark between two lanes, but never gives it to a flip that has no share.
INLINE void choose_flip(Choice *c, int depth) {
    const float mark = c->total * c->uniform;
    Bits spin = all_bits(-1);
    UNROLL
    for (int d = depth - 1; d >= 0; d--)
        spin = bits_where(c->before + c->through[d] >= mark, lane_numbers() * depth + d, spin);
    c->flip = last_bits(c->before < mark, spin);
}

INLINE void flip_spin(LiveSegment *w, const SegmentBatch *job, const float *table, int i, int depth) {
    w->state ^= UINT64_C(1) << i;
    const float change = 2 * spin_of(w->state, i);
    UNROLL
    for (int d = 0; d < depth; d++) w->pull[d] += change * table_at(table, i, d);
    const int lane = (int)((unsigned)i / depth), bit = 1 << (i - lane * depth);
    w->down ^= bits_where(lane_numbers() == lane, all_bits(bit), all_bits(0));
    w->distance -= (float)w->heading * change * job->tables->guide[i];
    if (job->visit) job->visit[w->segment.first_visit + w->steps] = w->state;
    if (is_time_to_warm(++w->steps)) w->slope = warmed(&job->pace, w->slope);
}

// `everywhere` has the bits of all spins.
INLINE void follow_choice(LiveSegment *w, Choice *c, const SegmentBatch *job, const float *table, Bits everywhere,
                          int depth) {
    if (c->total < LEAST_TOTAL_RATE) {
        w->lift += LIFT;
        w->time_unit *= 1 << LIFT;
        c->flip = -1;
    }
    if (c->flip < 0) return;
    w->time += w->time_unit * (1 / c->total);
    w->time_unit = 1;
    w->lift = 0;
    w->allowed = everywhere;
    flip_spin(w, job, table, c->flip, depth);
}

// Each part of a step waits for the one before it. So several segments go through each part in turn.
INLINE void take_steps(LiveSegment *w, Choice *c, int all_live, const SegmentBatch *job, const float *table,
                       Bits everywhere, int depth) {
    for (int k = 0; k < all_live; k++) c[k].uniform = draw_uniform(&w[k], job->key);
    for (int k = 0; k < all_live; k++) sum_within_lanes(&c[k], &w[k], job->rule, depth);
    for (int k = 0; k < all_live; k++) sum_across_lanes(&c[k], depth);
    for (int k = 0; k < all_live; k++) choose_flip(&c[k], depth);
    for (int k = 0; k < all_live; k++) follow_choice(&w[k], &c[k], job, table, everywhere, depth);
}

// If so, it writes the arrival.
INLINE bool has_arrived(const LiveSegment *w, const Choice *c, const SegmentBatch *job, Arrival *arrival) {
    if (c->flip < 0) return false;
    const int node = find_core_node(&job->core, w->state);
    if (node == OUTSIDE && w->distance > 0 && w->steps < job->pace.most_steps) return false;
    const int elsewhere = w->distance > 0 ? LOST : ON_THE_WAY;
    *arrival = (Arrival){w->state, w->time, node != OUTSIDE ? node : elsewhere, w->steps};
    return true;
}
