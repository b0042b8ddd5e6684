// How the lean scheme cuts up the pairs of states.
//
// A thread works on an item at a time: a run of vectors. The spins that differ within it are the held ones: spin 0,
// those of the lanes and those of the run. The others make up the item's number. A tile's items are a patch. Those of a
// low patch differ in the lowest bits of their numbers. Those of a high patch differ in the highest bits, and in a
// strip of the lowest.
#pragma once
#include <assert.h>

#include "pairs/colours.h"

enum { LEAN_RUN = 1 << LEAN_RUN_BITS, CACHE_LINE = 64 };
#define EACH_OF_ITEM(k) EACH_UNROLLED(k, LEAN_RUN)

// The first vector of an item. An XOR of numbers is the same XOR of vectors.
INLINE Index vector_of_item(Index number) {
    const Index low = number & ((1U << LEAN_RUN_SHIFT) - 1);
    return low | (number - low) << LEAN_RUN_BITS;
}

// From vector_of_item of one bit to that of the next.
INLINE Index next_step(Index step) { return 2 * step == 1U << LEAN_RUN_SHIFT ? 2 * step << LEAN_RUN_BITS : 2 * step; }

// Of vector k from the first.
INLINE int place_in_run(int k) { return k << LEAN_RUN_SHIFT; }

typedef struct {
    Index base;     // the number of its first item
    int bits;       // of an item's place in the patch
    int strip_bits; // the first so many are the lowest of its number, and the others the highest
    int all_bits;   // of a number
    bool may_be_high;
    bool is_part; // of a sample that is too large for a CPU's near caches
} Patch;

INLINE Patch low_patch(const Stage *stage, const Tile *t, int lanes) {
    const int all_bits = stage->lean.number_bits + (lanes < S_LANES), bits = stage->lean.place_bits + (lanes < S_LANES);
    const Patch patch = {(Index)t->tile << bits, bits, bits, all_bits, false, stage->tiles > 1};
    return patch;
}

// Of floats. Neighbouring tiles differ in the bits that neither shape holds, and so find each other's states in cache.
INLINE Patch high_patch(const Stage *stage, const Tile *t) {
    Patch patch = low_patch(stage, t, S_LANES);
    const int between = patch.all_bits - patch.bits - stage->lean.high_bits;
    const Index tile = (Index)t->tile;
    patch.may_be_high = KEEPS_NEIGHBOURS || stage->lean.high_bits > 0;
    patch.strip_bits = stage->lean.strip_bits;
    patch.base = (tile & (((Index)1 << between) - 1)) << patch.bits | tile >> between << patch.strip_bits;
    return patch;
}

INLINE int patch_items(const Patch *patch) { return 1 << patch->bits; }

// The bit of the number that a bit of the place stands for.
INLINE int bit_of_number(const Patch *patch, int bit) {
    return !patch->may_be_high || bit < patch->strip_bits ? bit : bit + patch->all_bits - patch->bits;
}

INLINE Index number_at(const Patch *patch, int place) {
    const Index in_strip = (Index)place & (((Index)1 << patch->strip_bits) - 1);
    return patch->base | in_strip | ((Index)place - in_strip) << (patch->all_bits - patch->bits);
}

// Of the item that a CPU prefetches for, when it is at this place.
INLINE Index vector_ahead(const Patch *patch, int place) {
    return vector_of_item(number_at(patch, (place + AHEAD / LEAN_RUN) & (patch_items(patch) - 1)));
}

INLINE void prefetch_run(const void *array, size_t vector_bytes, Index v) {
    for (size_t line = 0; line < LEAN_RUN * vector_bytes; line += CACHE_LINE)
        prefetch((const char *)array + v * vector_bytes + line);
}

// The patch's part of an array, with the item at `place` at vector_of_item(place). It is a copy in the team's buffer if
// that is faster, or if the patch is in strips.
INLINE const svec *keep_patch(const Stage *stage, Tile *t, const Patch *patch, const svec *array) {
    if (!KEEPS_NEIGHBOURS && patch->strip_bits == patch->bits) return array + vector_of_item(patch->base);
    svec *kept = (svec *)((char *)t->team.buffer + stage->lean.in_floats.bytes);
    team_sync(t);
    EACH_SHARE(place, patch_items(patch)) {
        const svec *run = array + vector_of_item(number_at(patch, place));
        prefetch_run(array, sizeof(svec), vector_ahead(patch, place));
        EACH_OF_ITEM(k) kept[vector_of_item((Index)place) + place_in_run(k)] = run[place_in_run(k)];
    }
    team_sync(t);
    return kept;
}

// Where a flip leads. Spins are counted by slot: the held ones, then the bits of the number, and last the fold.
typedef struct {
    int slot;
    bool is_held;
    bool is_down;            // before the flip, if it is not held
    Index items;             // the XOR of the number
    int lane_turn, run_turn; // and those of the lane and of the place in the run
} Flip;
