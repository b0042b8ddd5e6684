// Drives the CG of cg/cg.h for one sample, by calling each pass's body. The sample stays in cache from start to end.
#pragma once
#include "cpu/sample.h"

typedef struct {
    const Stage *stage;
    Tile tile;
    const Scratch *scratch;
    int round;
    Phase phase; // that passes are meant for
} Driver;

INLINE bool is_in_phase(const Driver *d) { return d->phase == PHASE_ANY || d->tile.sample->phase == (int)d->phase; }
INLINE void follow(Driver *d, Phase phase) { d->phase = phase; }

INLINE bool any_in(Driver *d, Phase phase) {
    follow(d, phase);
    return is_in_phase(d);
}

#define DEFINE_RUN(kind, name, arguments)                                                                              \
    INLINE void run_PASS_##name(Driver *d, Call call) {                                                                \
        if (is_in_phase(d)) run_sample(&(Work){body_##name, d->stage, call, d->scratch}, KIND_##kind, &d->tile);       \
    }
PASSES_AT_HAND(DEFINE_RUN)

// cg.h names the other scheme's passes too, in branches that are never taken.
#define DEFINE_NEVER_RUN(kind, name, arguments)                                                                        \
    INLINE void run_PASS_##name(Driver *d, Call call) { (void)d, (void)call, __builtin_trap(); }
PASSES_OF_OTHER_STEPS(DEFINE_NEVER_RUN)
#define RUN_OF(name, ...) run_##name
#define run(d, ...) RUN_OF(__VA_ARGS__, 0)(d, (Call){.pass = __VA_ARGS__})

#include "cg/cg.h"
