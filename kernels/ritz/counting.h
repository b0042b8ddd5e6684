// Counts the levels below a pole, by the signs of an elimination's pivots.
// Where every state is eliminated, a count shows that no level was missed.
//
// By Sylvester's law, L - pole w has a negative pivot for each level below the pole. If just as many were found there,
// then each is right to sum(estimate) / gap, where the gap is their relative distance from the pole (Temple, Lehmann).
// Those that were found above the pole lie between it and their quotients.
#pragma once
#include "ritz/modes.h"

// Where the pole goes, in the order of trial.
enum {
    POLE_WELL_ABOVE, // the found levels, which gives the least error
    POLE_JUST_ABOVE, // as close as their estimates allow
    POLE_JUST_BELOW, // the last wanted level, for a cluster that is too large to solve whole
};

#define LEAST_GAP 1e-6       // closer to a level, the count's rounding soon matters
#define BOUND_MARGIN 1.2     // for a shifted solve, and for terms of second order in the estimates
#define COUNT_ROUNDING 1e-15 // times the elimination's growth: by how much the pole may be taken as moved
#define POLE_RETREAT 0.7     // of its distance, after a count that rounding may have spoilt
enum { LEAST_GROWTH = 64, MOST_RETREATS = 3 };

INLINE double summed_estimates(const Stage *stage, const Tile *t) {
    double sum = 0;
    EACH_OF_FEW(i, t->sample->found) sum += found_modes(stage, t)[i].estimate;
    return BOUND_MARGIN * sum;
}

// Relative to the level that it is placed by.
INLINE double pole_distance(const Stage *stage, const Tile *t, int place) {
    if (place == POLE_JUST_BELOW) return -stage->tolerance / 2;
    return place == POLE_WELL_ABOVE ? CLOSE - 1 : larger(LEAST_GAP, 3 * summed_estimates(stage, t) / stage->tolerance);
}

INLINE void count_at(Sample *s, double pole) {
    s->shift = -pole;
    s->stale = true;
    s->phase = PHASE_COUNT;
}

typedef struct {
    double pole, blur; // the count is exact for a pole that is moved by this share at most
    int levels_below;
    bool was_plain, was_lenient;
} Counted;

// Leaves the sample to start on its next level, unless it is counted again.
INLINE Counted take_count(const Stage *stage, Sample *s) {
    const int levels_below = s->negative_pivots - has_constant(stage, s); // E0 = 0 is one pivot
    const Counted counted = {-s->shift, COUNT_ROUNDING * (LEAST_GROWTH + s->growth), levels_below, s->plain_pivots,
                             s->lenient_count};
    s->plain_pivots = s->lenient_count = false;
    s->shift = 0;
    s->stale = true;
    s->phase = PHASE_START;
    return counted;
}

INLINE void place_pole(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    const Count *count = &s->ritz.count;
    const double level = ranked_level(stage, t, count->place == POLE_JUST_BELOW ? stage->levels : s->found);
    count_at(s, level * (1 + count->distance));
}

INLINE void begin_count(const Stage *stage, Tile *t, int place) {
    Count *count = &t->sample->ritz.count;
    count->place = place;
    count->distance = pole_distance(stage, t, place);
    count->retreats = 0;
    place_pole(stage, t);
}

// After each new mode. It leaves the sample to find the next, or to be counted.
INLINE void count_if_due(const Stage *stage, Tile *t) {
    const Sample *s = t->sample;
    const RitzState *ritz = &t->sample->ritz;
    if (s->found < stage->levels) return;
    part_levels(stage, t);
    if (s->found >= ritz->count.expected)
        begin_count(stage, t, ritz->count.expected ? POLE_JUST_ABOVE : POLE_WELL_ABOVE);
    else if (ritz->count.expected > stage->capacity)
        begin_count(stage, t, POLE_JUST_BELOW);
}

INLINE int found_below(const Stage *stage, const Tile *t, double pole) {
    int below = 0;
    EACH_OF_FEW(i, t->sample->found) below += found_modes(stage, t)[i].level < pole;
    return below;
}

// Of the wanted levels, given that the `below` lowest are the only ones under the pole.
INLINE double counted_error(const Stage *stage, const Tile *t, double pole, int below) {
    const double gap = below ? 1 - ranked_level(stage, t, below) / pole : 1;
    const double error_below = gap > 0 ? summed_estimates(stage, t) / gap : INFINITY;
    return larger(below ? error_below : 0, ranked_level(stage, t, stage->levels) / pole - 1);
}

// The count was too high. A closer pole may leave the extra levels out; if not, they must be found.
INLINE void follow_up_count(const Stage *stage, Tile *t, int levels_below) {
    Count *count = &t->sample->ritz.count;
    if (count->place == POLE_JUST_BELOW) return;
    count->expected = levels_below;
    const bool is_too_many = levels_below > stage->capacity;
    const bool needs_neighbours =
        stage->vectors && (!is_too_many || stage->kind < STAGE_LAST); // to be parted from them
    const bool may_come_closer =
        count->place == POLE_WELL_ABOVE && 2 * pole_distance(stage, t, POLE_JUST_ABOVE) < count->distance;
    if (needs_neighbours && is_too_many)
        report(stage, t, VERDICT_CLUSTER);
    else if (!needs_neighbours && may_come_closer)
        begin_count(stage, t, POLE_JUST_ABOVE);
    else if (is_too_many)
        begin_count(stage, t, POLE_JUST_BELOW);
}

INLINE void judge_found_levels(const Stage *stage, Tile *t, const Counted *counted) {
    Sample *s = t->sample;
    Count *count = &s->ritz.count;
    const int levels_below = counted->levels_below, below = found_below(stage, t, counted->pole);
    const bool is_sound = counted->blur < fabs(count->distance) / 4 && levels_below >= below;
    const double error = counted_error(stage, t, counted->pole * (1 - counted->blur), below);
    if (is_sound && levels_below == below && error + ENERGY_FLOOR <= stage->tolerance) {
        EACH_OF_FEW(i, s->found) found_modes(stage, t)[i].error = error;
        report(stage, t, VERDICT_OK);
        t->outcome->proven = t->levels[0] * (1 - error);
    } else if (is_sound) {
        follow_up_count(stage, t, levels_below);
    } else if (counted->was_plain) { // these lose a level far below the fastest rates
        s->lenient_count = true;
        place_pole(stage, t);
    } else if (!counted->was_lenient) { // sums of conductances cancel where many states are left at about the
                                        // pole's rate
        s->plain_pivots = true;
        place_pole(stage, t);
    } else if (count->retreats++ < MOST_RETREATS) {
        count->distance *= POLE_RETREAT;
        place_pole(stage, t);
    } else if (count->place != POLE_JUST_BELOW) {
        report(stage, t, VERDICT_PRECISION);
    }
}
