// A hash table of pages of bits, with open addressing, for samples that come out of order.
#include "stats/scattered.h"

#include <stdlib.h>

enum { PAGE = 64, FEWEST_SLOTS = 64 };
enum { FEW_RUNS = 80 };         // but enough for a set to find a shard's stride
enum { ASCENTS_IN_ORDER = 12 }; // more than chance gives

static SamplePage *slot_of(const Scattered *s, uint64_t page) {
    size_t at = (size_t)(page * UINT64_C(0x9E3779B97F4A7C15) >> 32) & (s->slots - 1);
    while (s->slot[at].bits && s->slot[at].page != page) at = (at + 1) & (s->slots - 1);
    return &s->slot[at];
}

static void grow(Scattered *s) {
    const Scattered old = *s;
    s->slots = old.slots ? 2 * old.slots : FEWEST_SLOTS;
    s->slot = zeroed(s->slots, sizeof *s->slot);
    for (size_t i = 0; i < old.slots; i++)
        if (old.slot[i].bits) *slot_of(s, old.slot[i].page) = old.slot[i];
    free(old.slot);
}

bool add_scattered(SampleSet *set, Scattered *s, uint64_t sample) {
    const uint64_t bit = UINT64_C(1) << sample % PAGE;
    s->ascents = sample <= s->last_sample ? 0 : s->ascents + (s->ascents < ASCENTS_IN_ORDER);
    s->last_sample = sample;
    if (s->pages && slot_of(s, sample / PAGE)->bits & bit) return false;
    if (set->runs < FEW_RUNS || s->ascents == ASCENTS_IN_ORDER) return add_sample(set, sample);
    if (has_sample(set, sample)) return false;
    if (2 * s->pages >= s->slots) grow(s);
    SamplePage *slot = slot_of(s, sample / PAGE);
    s->pages += !slot->bits;
    *slot = (SamplePage){sample / PAGE, slot->bits | bit};
    return true;
}

static int by_page(const void *first, const void *second) {
    const SamplePage *x = first, *y = second;
    return (x->page > y->page) - (x->page < y->page);
}

void settle_scattered(SampleSet *set, Scattered *s) {
    if (s->pages) qsort(s->slot, s->slots, sizeof *s->slot, by_page);
    for (const SamplePage *slot = s->slot; s->pages && slot < s->slot + s->slots; slot++) {
        if (slot->bits == UINT64_MAX) add_range(set, (teq_range){slot->page * PAGE, PAGE, 1});
        for (uint64_t bits = slot->bits; bits && slot->bits != UINT64_MAX; bits &= bits - 1)
            add_sample(set, slot->page * PAGE + (uint64_t)__builtin_ctzll(bits));
    }
    free(s->slot);
    *s = (Scattered){0};
}
