// The ladders come in the order of their questions. A sample that a graph's basins leave flagged is then solved again
// as a chain, on its hierarchy or whole; and one that a hierarchy leaves flagged, whole. Those structures are made only
// then, as an ordering alone may cost more than a solve that succeeds.
#include "solver/questions.h"

#include <math.h>

#include "models/graph.h"

static teq_status solve_up_to_levels(Workspace *workspace, const SolveContext *context, Chunk *chunk);

// A chunk of one, in the same memory.
static Chunk sample_of(const SolveContext *context, const Chunk *chunk, size_t i) {
    const Problem *problem = context->problem;
    const Settings *settings = context->settings;
    return (Chunk){.count = 1,
                   .results = chunk->results + i,
                   .inputs = chunk->inputs + i * problem->energy.input_size,
                   .vectors = chunk->vectors + i * vector_size(problem, settings),
                   .levels = chunk->levels + i * row_values(settings),
                   .pins = chunk->pins + i * problem->named.count,
                   .progress = chunk->progress + (has_other_questions(problem, settings) ? i : 0),
                   .committors = chunk->committors + i * committor_size(problem, settings)};
}

// The bound that it has stands.
static teq_status flag_for_want_of_room(Chunk *one) {
    one->results->flag = TEQ_FLAG_MEMORY;
    return TEQ_OK;
}

static bool has_room_for_ladders(const SolveContext *context) {
    for (const Ladder *ladder = context->ladder; ladder < context->ladder + LADDERS; ladder++)
        if (ladder->stages && batch_bytes(ladder->stage, 1) > context->allowance.oversize) return false;
    return true;
}

// `context` is that of the structure that has failed, but for its problem, which is a chain.
static teq_status fall_back(Workspace *workspace, SolveContext context, Chunk *one) {
    Backend *backend = workspace->backend;
    Settings settings = *context.settings;
    settings.fallback =
        context.structure->preconditioner == PRECONDITION_BASINS ? PREFER_NO_BASINS : PREFER_ELIMINATION;
    Structure *structure =
        new_structure(context.problem, backend->traits.remote, preference_for(context.problem, &settings));
    if (!structure) return flag_for_want_of_room(one);
    Ladder ladder[LADDERS];
    plan_ladders(ladder, context.problem, structure, &settings, &backend->traits);
    context.structure = structure;
    context.ladder = ladder;
    context.settings = &settings;
    context.allowance.oversize -=
        structure->bytes < context.allowance.oversize ? structure->bytes : context.allowance.oversize;

    const Placed earlier = workspace->placed;
    teq_status status;
    if (place_structure(&workspace->placed, backend, context.problem, structure) && has_room_for_ladders(&context)) {
        clear_answers(context.problem, &settings, one);
        status = solve_up_to_levels(workspace, &context, one);
    } else {
        status = flag_for_want_of_room(one);
    }
    release_structure(&workspace->placed, backend);
    workspace->placed = earlier;
    free_structure(structure);
    return status;
}

// A chain knows no energies, so what the graph has found of those stands.
static teq_status solve_as_chain(Workspace *workspace, SolveContext context, Chunk *one) {
    const Problem *graph = context.problem;
    Problem *chain = chain_of_sample(graph, one->inputs, context.settings->temperature, context.settings->rule);
    if (!chain) return flag_for_want_of_room(one);
    const teq_result of_graph = *one->results;
    double ground_energy = INFINITY;
    for (size_t x = 0; x < graph->states; x++) ground_energy = fmin(ground_energy, one->inputs[x]);
    Problem with_questions = *chain;
    with_questions.named = graph->named;
    with_questions.observable = graph->observable;
    context.problem = &with_questions;
    one->inputs = chain->model;
    const teq_status status = fall_back(workspace, context, one);
    free_problem(chain);
    one->results->ground_energy = ground_energy;
    one->results->free_energy = of_graph.free_energy;
    one->results->mean_energy = of_graph.mean_energy;
    one->results->heat_capacity = of_graph.heat_capacity;
    return status;
}

static teq_status solve_up_to_levels(Workspace *workspace, const SolveContext *context, Chunk *chunk) {
    const LadderKind end = can_answer(context->problem, context->structure) ? LADDER_CORRELATION : LADDER_COMMITTOR;
    teq_status status = TEQ_OK;
    for (LadderKind kind = 0; !status && kind < end; kind++)
        status = climb_ladder(workspace, context, chunk, &context->ladder[kind]);
    if (has_other_questions(context->problem, context->settings)) join_earlier_answers(chunk);
    for (int i = 0; context->structure->tried_iterations && i < chunk->count; i++) {
        if (chunk->results[i].flag == TEQ_FLAG_OK) continue;
        Chunk one = sample_of(context, chunk, (size_t)i);
        if (status)
            one.results->flag = UNFINISHED;
        else
            status = (has_own_rates(context->problem) ? fall_back : solve_as_chain)(workspace, *context, &one);
        chunk->has_checkpoints |= one.has_checkpoints;
    }
    return status;
}

// After a stop, a sample that lacks its curve is unfinished.
teq_status solve_chunk(Workspace *workspace, const SolveContext *context, Chunk *chunk) {
    teq_status status = solve_up_to_levels(workspace, context, chunk);
    for (const Ladder *ladder = context->ladder + LADDER_CORRELATION; ladder < context->ladder + LADDERS; ladder++)
        if (!status) status = climb_ladder(workspace, context, chunk, ladder);
    for (const Ladder *ladder = context->ladder + LADDER_CORRELATION; ladder < context->ladder + LADDERS; ladder++)
        for (int i = 0; status && ladder->stages && i < chunk->count; i++)
            if (awaits(chunk, i, ladder->stage)) chunk->results[i].flag = UNFINISHED;
    return status;
}
