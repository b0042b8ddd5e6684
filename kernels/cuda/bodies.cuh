// Finds a pass's body and its kind from its name, when a kernel is compiled.
#pragma once
#include "base/pass_list.h"
#include "cuda/dense_solve.cuh"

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

// Those that run a pass of a whole sample: a thread for its scalars, and a warp for its arrays by node. The whole block
// shares an elimination of many basins.
template <Pass pass> INLINE int threads_for(const Sample *s, int in_block) {
    if (Body<pass>::KIND == KIND_SAMPLE) return 1;
    return Body<pass>::KIND >= KIND_SOLVE && !HAS_FEW_NODES && s->nodes > MOST_NODES_OF_A_WARP ? in_block : WARP;
}

} // namespace
