// Writes each stage's outcome into the sample's result. The statics and a passage are found first, and the levels then
// give the sample its flag. Only one that is ok goes on to its curve.
#include "solver/answers.h"

#include <limits.h>
#include <math.h>

#include "solver/columns.h"
#include "solver/levels.h"
#include "solver/vectors.h"

static void fill_with_nan(double *values, size_t count) {
    for (size_t k = 0; k < count; k++) values[k] = NAN;
}

void clear_answers(const Problem *problem, const Settings *settings, Chunk *chunk) {
    const size_t count = (size_t)chunk->count;
    chunk->has_checkpoints = false;
    teq_result blank = blank_result();
    blank.iterations = 0;
    blank.flag = UNFINISHED;
    if (settings->certify) {
        blank.e1_lower = 0;
        blank.e1_upper = INFINITY;
    }
    for (size_t i = 0; i < count; i++) {
        blank.sample = chunk->results[i].sample;
        chunk->results[i] = blank;
        if (has_other_questions(problem, settings)) chunk->progress[i] = (SampleProgress){0};
    }
    fill_with_nan(chunk->levels, count * row_values(settings));
    fill_with_nan(chunk->vectors, count * vector_size(problem, settings));
    fill_with_nan(chunk->committors, count * committor_size(problem, settings));
}

bool awaits(const Chunk *chunk, int i, const Stage *stage) {
    if (finds_levels(stage)) return chunk->results[i].flag == UNFINISHED;
    if (is_curve(stage) && chunk->results[i].flag != TEQ_FLAG_OK) return false;
    return !chunk->progress[i].solved[stage->question];
}

// Each question has the whole of --max-iter.
int spent_iterations(const Chunk *chunk, int i, const Stage *stage) {
    return finds_levels(stage) ? chunk->results[i].iterations : 0;
}

static bool keep_levels_of(Chunk *chunk, int i, const Answer *a) {
    const Stage *stage = a->driver->stage;
    double *kept = chunk->levels + (size_t)i * row_values(a->settings);
    Verdict verdict = keep_levels(a->problem, stage->levels, (Verdict)a->outcome->verdict, a->found, kept);
    teq_result *result = &chunk->results[i];
    result->iterations = a->outcome->iterations;
    result->ground_energy = a->outcome->ground_energy;
    result->log_weight = a->outcome->log_weight;
    result->minima = a->outcome->minima;
    result->e1 = kept[0];
    if (a->settings->certify) {
        set_bounds(result, a->problem, stage, a->outcome, verdict);
        if (verdict == VERDICT_OK && !has_narrow_bounds(result, a->settings->tolerance)) verdict = VERDICT_UNPROVEN;
    }
    if (a->may_climb && worth_climbing(stage, verdict)) return true;
    if (verdict == VERDICT_OK) {
        const size_t size = vector_size(a->problem, a->settings);
        const uint32_t *pins = chunk->pins + (size_t)i * stage->pins.listed;
        result->rel_error = claimed_error(a->outcome->error, stage->tolerance);
        if (size && !read_vectors(a->driver, a->index, pins, chunk->vectors + i * size)) return false;
    }
    result->flag = (int32_t)verdict;
    return true;
}

static int add_iterations(int some, int more) { return some > INT_MAX - more ? INT_MAX : some + more; }

static void end_solve(SampleProgress *passage, Question question, Verdict verdict) {
    passage->solved[question] = true;
    if (passage->verdict == VERDICT_OK) passage->verdict = verdict;
}

static bool keep_passage(Chunk *chunk, int i, const Answer *a) {
    const Stage *stage = a->driver->stage;
    const bool is_time = stage->question == QUESTION_TIME;
    const double value = is_time ? 1 / in_own_unit(a->problem, 1 / a->found[0]) : in_own_unit(a->problem, a->found[0]);
    const Verdict verdict =
        a->outcome->verdict == VERDICT_OK && !isnormal(value) ? VERDICT_RANGE : (Verdict)a->outcome->verdict;
    SampleProgress *passage = &chunk->progress[i];
    passage->iterations = add_iterations(passage->iterations, a->outcome->iterations);
    if (a->may_climb && worth_climbing(stage, verdict)) return true;
    end_solve(passage, stage->question, verdict);
    if (verdict != VERDICT_OK) return true;
    passage->error = fmax(passage->error, a->outcome->error);
    if (is_time) {
        chunk->results[i].mfpt = value;
        return true;
    }
    chunk->results[i].flux = value;
    const size_t size = committor_size(a->problem, a->settings);
    return size == 0 || read_committor(a->driver, a->index, chunk->committors + i * size);
}

static bool keep_statics(Chunk *chunk, int i, const Answer *a) {
    teq_result *result = &chunk->results[i];
    result->free_energy = a->found[STATIC_FREE_ENERGY];
    result->mean_energy = a->found[STATIC_MEAN_ENERGY];
    result->heat_capacity = a->found[STATIC_HEAT_CAPACITY];
    result->q2 = a->found[STATIC_Q2];
    end_solve(&chunk->progress[i], QUESTION_STATICS, (Verdict)a->outcome->verdict);
    return true;
}

bool keep_answer(Chunk *chunk, int i, const Answer *answer) {
    const Stage *stage = answer->driver->stage;
    if (finds_levels(stage)) return keep_levels_of(chunk, i, answer);
    return is_passage(stage) ? keep_passage(chunk, i, answer) : keep_statics(chunk, i, answer);
}

void keep_curve_verdict(Chunk *chunk, int i, Question question, Verdict verdict, int iterations) {
    teq_result *result = &chunk->results[i];
    chunk->progress[i].solved[question] = true;
    result->iterations = add_iterations(result->iterations, iterations);
    result->flag = (int32_t)verdict;
    if (verdict != VERDICT_OK) result->rel_error = NAN;
}

void flag_for_memory(Chunk *chunk, int i, const Stage *stage) {
    if (finds_levels(stage))
        chunk->results[i].flag = TEQ_FLAG_MEMORY;
    else if (is_curve(stage))
        keep_curve_verdict(chunk, i, stage->question, VERDICT_MEMORY, 0);
    else
        end_solve(&chunk->progress[i], stage->question, VERDICT_MEMORY);
}

void join_earlier_answers(Chunk *chunk) {
    for (int i = 0; i < chunk->count; i++) {
        teq_result *result = &chunk->results[i];
        const SampleProgress *passage = &chunk->progress[i];
        result->iterations = add_iterations(result->iterations, passage->iterations);
        if (result->flag != TEQ_FLAG_OK) continue;
        result->flag = (int32_t)passage->verdict;
        result->rel_error = passage->verdict == VERDICT_OK ? fmax(result->rel_error, passage->error) : NAN;
    }
}
