// Solves the chain, and then its double cover unless a bound rules out a negative eigenvalue among the levels.
#include "session/alternation.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "inputs/models/chain_stays.h"

#define SAME_LEVEL 1e-6 // relative: the modes of two such levels may come mixed

typedef struct {
    size_t level_count, states;
    teq_result result;
    double *levels, *vectors; // the second is NULL, or ends with any committor
} Solution;

// Free the solution in any case.
static teq_status solve(Solution *solution, Session *s, teq_problem *problem, bool with_committor) {
    const size_t levels = s->options->levels, states = teq_problem_states(problem);
    *solution = (Solution){levels, states, .levels = zeroed(teq_row_values(s->solver), sizeof(double))};
    if (s->options->vectors || s->takes_vectors) {
        solution->vectors = zeroed((levels + 2) * states, sizeof(double));
        teq_set_vectors(s->solver, with_committor ? TEQ_MODES_AND_COMMITTOR : TEQ_MODES);
    }
    return teq_solve(s->solver, problem, 0, 1, &solution->result, solution->levels, solution->vectors);
}

static void free_solution(Solution *solution) { free(solution->levels), free(solution->vectors); }

// A flagged level is an upper bound, or NaN.
static bool needs_cover(const Solution *chain, double least_odd_level) {
    return !isnan(chain->levels[0]) && !(chain->levels[chain->level_count - 1] < least_odd_level);
}

static double dot(const double *x, const double *y, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++) sum += x[i] * y[i];
    return sum;
}

// Makes mode k the even or the odd part of the cover's, less what earlier modes of its level have. Returns its norm.
static double take_part(Solution *chain, const Solution *cover, size_t k, int sign) {
    const size_t n = chain->states;
    const double *doubled = cover->vectors + (k + 1) * 2 * n;
    double *mode = chain->vectors + (k + 1) * n;
    for (size_t x = 0; x < n; x++) mode[x] = doubled[x] + sign * doubled[x + n];
    for (size_t j = k; j-- > 0 && cover->levels[j] > (1 - SAME_LEVEL) * cover->levels[k];) {
        const double *earlier = chain->vectors + (j + 1) * n, overlap = dot(mode, earlier, n);
        for (size_t x = 0; x < n; x++) mode[x] -= overlap * earlier[x];
    }
    return sqrt(dot(mode, mode, n));
}

static void fold_mode(Solution *chain, const Solution *cover, size_t k) {
    const double of_odd = take_part(chain, cover, k, -1);
    double norm = take_part(chain, cover, k, 1);
    if (of_odd > norm) norm = take_part(chain, cover, k, -1);
    double *mode = chain->vectors + (k + 1) * chain->states, largest = 0;
    for (size_t x = 0; x < chain->states; x++)
        if (fabs(mode[x]) > fabs(largest)) largest = mode[x];
    for (size_t x = 0; x < chain->states; x++) mode[x] /= copysign(norm, largest);
}

// The passage, the properties, the curve and phi_0 stay the chain's own. The cover has the slow share of a negative
// eigenvalue.
static void take_levels(Solution *chain, const Solution *cover) {
    teq_result *result = &chain->result;
    const bool is_slowest = cover->result.e1 > (1 - SAME_LEVEL) * result->e1;
    result->slow_share = (is_slowest ? 1 : 0) * result->slow_share + cover->result.slow_share;
    if (result->flag == TEQ_FLAG_OK) result->flag = cover->result.flag;
    result->rel_error = result->flag == TEQ_FLAG_OK ? fmax(result->rel_error, cover->result.rel_error) : NAN;
    result->iterations += cover->result.iterations;
    set_e1(result, cover->result.e1);
    result->e1_lower = cover->result.e1_lower;
    result->e1_upper = cover->result.e1_upper;
    memcpy(chain->levels, cover->levels, chain->level_count * sizeof *chain->levels);
    for (size_t k = 0; chain->vectors && k < chain->level_count; k++) fold_mode(chain, cover, k);
    for (size_t i = 0; chain->vectors && result->flag != TEQ_FLAG_OK && i < (chain->level_count + 1) * chain->states;
         i++)
        chain->vectors[i] = NAN;
}

// A chain that never stays has left the waiting out, and with it what would damp an alternation. So its levels go by
// value, if it has a positive eigenvalue.
static void join_cover(Solution *chain, const Solution *cover, const Session *s, const Task *task) {
    if (!is_jump_chain(sole_input(task)) || chain->levels[0] >= 1) {
        take_levels(chain, cover);
    } else if (cover->levels[0] < (1 - SAME_LEVEL) * chain->levels[0]) {
        tell_user(s, NOTICE_WARNING,
                  formatted("%s: this chain never stays, so its levels are those of its positive eigenvalues; a mode "
                            "that alternates from jump to jump is slower, with the rate %.6g",
                            task->members->series->cell[KEY_SOURCE], -log1p(-cover->levels[0]) / task->lag));
    }
}

teq_status stream_by_modulus(Session *s, const Task *task, teq_sink sink, void *user) {
    const double *stays = sole_input(task)->stays;
    Solution chain, cover = {0};
    teq_problem *doubled = NULL;
    const bool has_passage = wants_passage(s->options);
    teq_status status = solve(&chain, s, task->problem, has_passage);
    double least_odd_level = 0;
    if (!status) status = teq_bound_alternation(s->solver, task->problem, stays, &least_odd_level);
    if (!status && needs_cover(&chain, least_odd_level)) {
        status = teq_problem_double_cover(s->solver, task->problem, stays, &doubled);
        if (!status) status = teq_set_times(s->solver, NULL, 0, TEQ_CONTINUOUS);
        if (!status) status = teq_set_terms(s->solver, false);
        if (!status) status = solve(&cover, s, doubled, false);
        if (!status) join_cover(&chain, &cover, s, task);
    }
    teq_batch batch = {.count = 1, .results = &chain.result, .levels = chain.levels, .vectors = chain.vectors};
    if (chain.vectors && has_passage) batch.committors = chain.vectors + (chain.level_count + 1) * chain.states;
    if (!status && sink(user, &batch)) status = TEQ_CANCELLED;
    teq_problem_free(doubled);
    free_solution(&chain), free_solution(&cover);
    return status;
}
