// A passage is found before the levels, whose flag then finishes the sample.
#include "solver/answers.h"

#include <limits.h>
#include <math.h>

#include "solver/levels.h"
#include "solver/vectors.h"

#define LEAST_ERROR 1e-11 // that a row claims, as its level is printed to 12 digits

static void fill_with_nan(double *values, size_t count) {
    for (size_t k = 0; k < count; k++) values[k] = NAN;
}

void clear_answers(const teq_problem *problem, const Settings *settings, Chunk *chunk) {
    const size_t count = (size_t)chunk->count;
    chunk->has_checkpoints = false;
    for (teq_result *result = chunk->results; result < chunk->results + count; result++)
        *result = (teq_result){result->sample, .e1 = NAN, .rel_error = NAN, .ground_energy = NAN, .flag = UNFINISHED};
    for (size_t i = 0; settings->certify && i < count; i++) chunk->bounds[i] = (teq_bounds){0, INFINITY};
    for (size_t i = 0; has_passage(problem) && i < count; i++) {
        chunk->legs[i] = (Legs){0};
        chunk->passages[i] = (teq_passage){NAN, NAN};
    }
    fill_with_nan(chunk->levels, count * settings->levels);
    fill_with_nan(chunk->vectors, count * vector_size(problem, settings));
    fill_with_nan(chunk->committors, count * committor_size(problem, settings));
}

bool awaits(const Chunk *chunk, int i, const Stage *stage) {
    return is_passage(stage) ? chunk->legs[i].done < (int)stage->question : chunk->results[i].flag == UNFINISHED;
}

// Each leg has the whole of --max-iter.
int spent_iterations(const Chunk *chunk, int i, const Stage *stage) {
    return is_passage(stage) ? 0 : chunk->results[i].iterations;
}

static bool keep_levels_of(Chunk *chunk, int i, const Answer *a) {
    const Stage *stage = a->driver->stage;
    double *kept = chunk->levels + (size_t)i * stage->levels;
    Verdict verdict = keep_levels(a->problem, stage->levels, (Verdict)a->outcome->verdict, a->found, kept);
    if (a->settings->certify) {
        chunk->bounds[i] = find_bounds(a->problem, stage, a->outcome, verdict, kept[0]);
        if (verdict == VERDICT_OK && !are_narrow(chunk->bounds[i], a->settings->tolerance)) verdict = VERDICT_UNPROVEN;
    }
    teq_result *result = &chunk->results[i];
    result->iterations = a->outcome->iterations;
    result->ground_energy = a->outcome->ground_energy;
    result->e1 = kept[0];
    if (a->may_climb && worth_climbing(stage, verdict)) return true;
    if (verdict == VERDICT_OK) {
        const size_t size = vector_size(a->problem, a->settings);
        const uint32_t *pins = chunk->pins + (size_t)i * stage->pins.listed;
        result->rel_error = fmax(a->outcome->error, fmin(stage->tolerance, LEAST_ERROR));
        if (size && !read_vectors(a->driver, a->index, pins, chunk->vectors + i * size)) return false;
    }
    result->flag = (int32_t)verdict;
    return true;
}

static int add_iterations(int some, int more) { return some > INT_MAX - more ? INT_MAX : some + more; }

static void end_leg(Legs *legs, Verdict verdict) {
    legs->done++;
    if (legs->verdict == VERDICT_OK) legs->verdict = verdict;
}

static bool keep_leg(Chunk *chunk, int i, const Answer *a) {
    const Stage *stage = a->driver->stage;
    const bool is_time = stage->question == QUESTION_TIME;
    const double value = is_time ? 1 / in_own_unit(a->problem, 1 / a->found[0]) : in_own_unit(a->problem, a->found[0]);
    const Verdict verdict =
        a->outcome->verdict == VERDICT_OK && !isnormal(value) ? VERDICT_RANGE : (Verdict)a->outcome->verdict;
    Legs *legs = &chunk->legs[i];
    legs->iterations = add_iterations(legs->iterations, a->outcome->iterations);
    if (a->may_climb && worth_climbing(stage, verdict)) return true;
    end_leg(legs, verdict);
    if (verdict != VERDICT_OK) return true;
    legs->error = fmax(legs->error, a->outcome->error);
    *(is_time ? &chunk->passages[i].mfpt : &chunk->passages[i].flux) = value;
    const size_t size = is_time ? 0 : committor_size(a->problem, a->settings);
    return size == 0 || read_committor(a->driver, a->index, chunk->committors + i * size);
}

bool keep_answer(Chunk *chunk, int i, const Answer *answer) {
    return is_passage(answer->driver->stage) ? keep_leg(chunk, i, answer) : keep_levels_of(chunk, i, answer);
}

void flag_for_memory(Chunk *chunk, int i, const Stage *stage) {
    if (is_passage(stage))
        end_leg(&chunk->legs[i], VERDICT_MEMORY);
    else
        chunk->results[i].flag = TEQ_FLAG_MEMORY;
}

void join_legs(Chunk *chunk) {
    for (int i = 0; i < chunk->count; i++) {
        teq_result *result = &chunk->results[i];
        const Legs *legs = &chunk->legs[i];
        result->iterations = add_iterations(result->iterations, legs->iterations);
        if (result->flag != TEQ_FLAG_OK) continue;
        result->flag = (int32_t)legs->verdict;
        result->rel_error = legs->verdict == VERDICT_OK ? fmax(result->rel_error, legs->error) : NAN;
    }
}
