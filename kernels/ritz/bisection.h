// Finds a level by bisection on counts of the levels below a pole.
// In a dense cluster CG takes thousands of steps to part a level from its neighbours. Counts alone find it in about 40:
// each tells on which side of its pole the level lies. That gives no vector.
#pragma once
#include "ritz/counting.h"

#define REACH_GROWTH 16.0 // from count to count, while the level is bounded on one side alone
#define LONGEST_REACH 50.0

INLINE bool is_bisecting(const Sample *s) { return s->ritz.bracket.rank > 0; }

INLINE bool is_time_to_bisect(const Stage *stage, const Tile *t) {
    return stage->counts_levels && stage->bisects_after > 0 && t->outcome->iterations >= stage->bisects_after;
}

INLINE void turn_to_bisection(Sample *s) {
    s->ritz.bracket.rank = 1;
    s->phase = PHASE_CONCLUDE;
}

// `distance` is the logarithm of the pole over the nearest bound, and shrinks after a count that was not sound.
INLINE void place_pole_in_bracket(Sample *s) {
    const Bracket *bracket = &s->ritz.bracket;
    const double step = exp(s->ritz.count.distance);
    count_at(s, bracket->low > 0 ? bracket->low * step : bracket->high / step);
}

INLINE void begin_bracket(const Stage *stage, Tile *t, int rank) {
    Sample *s = t->sample;
    const double guess = rank <= s->found ? ranked_level(stage, t, rank) : s->level;
    s->ritz.bracket = (Bracket){0, INFINITY, rank};
    s->ritz.count.distance = stage->tolerance / 4;
    s->ritz.count.retreats = 0;
    count_at(s, guess * (1 + stage->tolerance / 8));
}

// The level is given by its upper bound, as a quotient would give it.
INLINE void close_bracket(const Stage *stage, Tile *t, double error) {
    const Bracket bracket = t->sample->ritz.bracket;
    const bool is_first = bracket.rank == 1;
    t->levels[bracket.rank - 1] = is_first ? bracket.high : larger(bracket.high, t->levels[bracket.rank - 2]);
    t->outcome->error = is_first ? error : larger(error, t->outcome->error);
    if (is_first) t->outcome->proven = bracket.low;
    if (bracket.rank < stage->levels)
        begin_bracket(stage, t, bracket.rank + 1);
    else
        finish(t, VERDICT_OK);
}

INLINE void narrow_bracket(const Stage *stage, Tile *t, const Counted *counted) {
    Sample *s = t->sample;
    Bracket *bracket = &s->ritz.bracket;
    Count *count = &s->ritz.count;
    if (counted->levels_below >= bracket->rank)
        bracket->high = counted->pole * (1 + counted->blur);
    else
        bracket->low = counted->pole * (1 - counted->blur);
    const double width = bracket->high / bracket->low - 1;
    count->retreats = 0;
    count->distance = width < INFINITY ? log1p(width) / 2 : smaller(REACH_GROWTH * count->distance, LONGEST_REACH);
    if (width + ENERGY_FLOOR <= stage->tolerance / 2)
        close_bracket(stage, t, width + ENERGY_FLOOR);
    else if (bracket->high > LEAST_LEVEL && bracket->low < 1 / LEAST_LEVEL)
        place_pole_in_bracket(s);
    else
        report(stage, t, VERDICT_PRECISION);
}

INLINE void judge_bisection(const Stage *stage, Tile *t, const Counted *counted) {
    Sample *s = t->sample;
    Count *count = &s->ritz.count;
    const Bracket *bracket = &s->ritz.bracket;
    const bool has_bound = bracket->low > 0 || bracket->high < INFINITY;
    if (counted->blur < smaller(count->distance, 1) / 4 && counted->levels_below >= 0) {
        narrow_bracket(stage, t, counted);
    } else if (!counted->was_plain) {
        s->plain_pivots = true;
        count_at(s, counted->pole);
    } else if (count->retreats++ >= MOST_RETREATS) {
        report(stage, t, VERDICT_PRECISION);
    } else if (has_bound) {
        count->distance *= POLE_RETREAT;
        place_pole_in_bracket(s);
    } else {
        count->distance *= REACH_GROWTH;
        count_at(s, counted->pole * (1 + count->distance));
    }
}
