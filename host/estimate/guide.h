// A rough coordinate for the slow process: a state's position is its overlap with the difference between the
// magnetisations on the two sides of f. A poor guide costs time, but biases nothing.
#pragma once
#include "estimate/core.h"

// Evenly spaced marks lie on the way from each side's valley towards the other's.
typedef struct {
    float pattern[MOST_SAMPLED_SPINS];
    double of_byte[MOST_SAMPLED_SPINS / 8][256]; // what each byte of a state adds to its position
    double middle;                               // f between the sides
    double valley[2];                            // the positions of the side where f is below that, and of the other
    double spacing;
    int marks; // 0 if the sides are alike
} Guide;

void find_guide(Guide *guide, const Core *core);
// Towards the other side.
static inline int16_t heading_from(const Guide *guide, double f) { return f > guide->middle ? -1 : 1; }

typedef struct {
    int mark;        // the last that has been passed, from 1; or 0
    double distance; // to the next that is worth a stop; infinite if there is none
} Advance;

Advance advance_of(const Guide *guide, uint64_t state, int heading);
