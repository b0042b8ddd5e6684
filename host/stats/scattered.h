// Adds samples to a set in any order. Runs are quick only for ascending ones, so the others wait as bits.
#pragma once
#include "stats/sample_set.h"

typedef struct {
    uint64_t page, bits; // samples 64 page + i; a free slot has no bits
} SamplePage;

typedef struct {
    SamplePage *slot; // a hash table
    size_t slots, pages;
    uint64_t last_sample;
    int ascents; // in a row
} Scattered;

// False if the sample was in either already.
bool add_scattered(SampleSet *set, Scattered *waiting, uint64_t sample);
// Before anything else reads the set.
void settle_scattered(SampleSet *set, Scattered *waiting);
