// A chunk of samples, and what it keeps of each stage's outcome.
#pragma once
#include "solver/batch_driver.h"
#include "solver/ladder.h"

enum { UNFINISHED = -1 }; // the flag of a sample that has no result yet

// How far a sample has got with its questions beside the levels.
typedef struct {
    bool solved[QUESTIONS];
    // Of its passage, which takes two linear solves: one for the committor, and one for the mean time.
    int iterations;
    Verdict verdict; // the first that was not ok
    double error;
} SampleProgress;

// The caller numbers the results' samples and calls clear_answers. It then fills in the pins, and the inputs unless the
// stages draw them.
typedef struct {
    int count;
    teq_result *results;
    double *inputs, *vectors;
    double *levels; // [count][row_values]
    uint32_t *pins;
    SampleProgress *progress;
    double *committors;
    bool has_checkpoints; // some may be on disk
} Chunk;

// One sample of a batch that has been driven.
typedef struct {
    const Problem *problem;
    const Settings *settings;
    const Driver *driver;
    int index; // in the batch
    const Outcome *outcome;
    const double *found; // its levels
    bool may_climb;
} Answer;

void clear_answers(const Problem *problem, const Settings *settings, Chunk *chunk);
// Whether sample i is still to be answered on this stage's ladder; and the iterations that it has spent on it.
bool awaits(const Chunk *chunk, int i, const Stage *stage);
int spent_iterations(const Chunk *chunk, int i, const Stage *stage);
// Takes it as that of sample i. Returns false if out of memory.
bool keep_answer(Chunk *chunk, int i, const Answer *answer);
// Of a curve, which has written its own values.
void keep_curve_verdict(Chunk *chunk, int i, Question question, Verdict verdict, int iterations);
void flag_for_memory(Chunk *chunk, int i, const Stage *stage);
// Lets each finished result speak for its passage and its statics too.
void join_earlier_answers(Chunk *chunk);

// Whether a job asks for more than the levels, and so needs the chunk's `progress`.
static inline bool has_other_questions(const Problem *problem, const Settings *settings) {
    return has_mean_time(problem) || is_observed(problem) || settings->statics;
}

// The values in one sample's vectors, and in its committor.
static inline size_t vector_size(const Problem *problem, const Settings *settings) {
    return settings->vectors ? (settings->levels + 1) * problem->states : 0;
}
static inline size_t committor_size(const Problem *problem, const Settings *settings) {
    return settings->vectors && has_passage(problem) ? problem->states : 0;
}
