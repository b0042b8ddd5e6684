// The ladder of methods that a sample climbs until one is sure of it, and each one's memory.
// The ladder depends on the problem and the kind of device, never on threads or free memory.
#pragma once
#include "solver/settings.h"

// Only an elimination counts the levels. The basins of a lattice or a graph give levels and nothing else.
Preference preference_for(const Problem *problem, const Settings *settings);
// False for a graph that is too full to eliminate, if its basins cannot answer. Each sample is then solved as a chain.
bool can_answer(const Problem *problem, const Structure *structure);

typedef struct {
    Stage stage[STAGE_KINDS];
    int stages;
    // By kind, for a resident stage that puts some samples off: the same for the batch driver, which takes those.
    Stage overtime[STAGE_RED_BLACK + 1];
} Ladder;

// The stage on which the samples that this one puts off begin again.
static inline const Stage *overtime_stage(const Ladder *ladder, const Stage *stage) {
    return stage->residence.most_iterations ? &ladder->overtime[stage->kind] : stage;
}

// A ladder for each question, in the order in which a sample climbs them. Some have a second, for samples that fold.
typedef enum {
    LADDER_STATICS,
    LADDER_FOLDED_STATICS,
    LADDER_COMMITTOR,
    LADDER_TIME,
    LADDER_MANY_LEVELS, // which leaves to the next two what it cannot do
    LADDER_UNFOLDED,    // for the levels, as is the next
    LADDER_FOLDED,
    LADDER_CORRELATION,
    LADDER_FOLDED_CORRELATION,
    LADDER_RELAXATION,
    LADDERS
} LadderKind;

// Whether the samples that fold are asked this on half of their states.
bool can_fold(const Problem *problem, Question question);
// Whether some sample of the problem climbs it.
bool needs_ladder(const Problem *problem, const Settings *settings, LadderKind kind);
void plan_ladder(Ladder *ladder, const Problem *problem, const Structure *structure, const Settings *settings,
                 const Traits *traits, LadderKind kind);
// All of them. One that no sample needs has no stages.
void plan_ladders(Ladder ladder[LADDERS], const Problem *problem, const Structure *structure, const Settings *settings,
                  const Traits *traits);
const char *verdict_name(Verdict verdict);
// Whether a later stage could do better than this verdict.
bool worth_climbing(const Stage *stage, Verdict verdict);
