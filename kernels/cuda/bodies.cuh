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
PASS_TABLE(DEFINE_BODY)

} // namespace
