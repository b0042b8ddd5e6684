// Finds a state of up to 64 spins in the core of an estimate. Bit i of a state is set where spin i is down.
#pragma once
#include <stdbool.h>
#include <stdint.h>

#include "base/inline.h"

enum { OUTSIDE = -1 };

typedef struct {
    uint64_t state;
    int place; // in the core; OUTSIDE where the slot is empty
} CoreSlot;

// A hash table. With no field, a state shares its place with its mirror image, and the lesser of the two is stored.
// Most searches fail, and the filter ends those without leaving the cache.
typedef struct {
    const CoreSlot *slot;
    const uint8_t *filter; // for each slot, a bit for each state whose search starts there
    int bits;              // there are 2^bits slots
    uint64_t mirror;       // all spins, or 0 with a field
} CoreIndex;

INLINE bool is_mirror_image(const CoreIndex *index, uint64_t state) { return (state ^ index->mirror) < state; }
INLINE uint64_t stored_form(const CoreIndex *index, uint64_t state) {
    return is_mirror_image(index, state) ? state ^ index->mirror : state;
}

// The first slot to search, followed by three bits for the filter.
INLINE uint64_t hash_of_state(const CoreIndex *index, uint64_t stored) {
    return (stored ^ stored >> 29) * UINT64_C(0x9E3779B97F4A7C15) >> (61 - index->bits);
}
INLINE uint64_t next_slot(const CoreIndex *index, uint64_t at) { return (at + 1) & ((UINT64_C(1) << index->bits) - 1); }

// A state's node is its place or, with no field, twice that, and one more for a mirror image.
INLINE int find_core_node(const CoreIndex *index, uint64_t state) {
    const uint64_t stored = stored_form(index, state), hash = hash_of_state(index, stored);
    if (!(index->filter[hash / 8] >> hash % 8 & 1)) return OUTSIDE;
    for (uint64_t at = hash / 8; index->slot[at].place != OUTSIDE; at = next_slot(index, at))
        if (index->slot[at].state == stored) return index->slot[at].place << (index->mirror != 0) | (stored != state);
    return OUTSIDE;
}
