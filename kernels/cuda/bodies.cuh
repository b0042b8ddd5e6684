// Finds a pass's body and its kind from its name, when a kernel is compiled.
#pragma once
#include "base/pass_list.h"
#include "pass_bodies.h"

namespace {

template <Pass> struct Body;

#define DEFINE_BODY(kind, name, arguments)                                                                             \
    template <> struct Body<PASS_##name> {                                                                             \
        static constexpr PassKind KIND = KIND_##kind;                                                                  \
        INLINE void run(const Stage *stage, Tile *t, Call call) { CALL_BODY_##arguments(name, stage, t, call); }       \
    };
PASSES_AT_HAND(DEFINE_BODY)

// cg.h names the other scheme's passes too, in branches that are never taken.
#define DEFINE_NO_BODY(kind, name, arguments)                                                                          \
    template <> struct Body<PASS_##name> {                                                                             \
        static constexpr PassKind KIND = KIND_TILE;                                                                    \
        INLINE void run(const Stage *, Tile *, Call) { __builtin_unreachable(); }                                      \
    };
PASSES_OF_OTHER_STEPS(DEFINE_NO_BODY)

} // namespace
