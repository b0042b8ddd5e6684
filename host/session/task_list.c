// Makes a session's tasks from its options and files, in the order of their rows: by size or file, then ensemble, then
// temperature.
#include "session/task_list.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "inputs/models/walls.h"
#include "inputs/table/table_file.h"
#include "session/contents.h"
#include "session/curves.h"
#include "session/walled_walks.h"

// Takes the problem over, and names its states. `name` is that of its file, or empty.
static bool made(Session *s, teq_status status, teq_problem *const *problem, const char *name) {
    const char *colon = *name ? ": " : "";
    if (status) return refuse_for(status, &s->failure, "%s%s%s", name, colon, teq_error(s->solver));
    APPEND(s->problems, s->problem_count) = *problem;
    const Naming naming = {.states = teq_problem_states(*problem), .of_spins = model_of(s->options)->has_spins};
    StateSets sets;
    bool is_named = find_state_sets(&sets, s->options->sets, naming, &s->failure);
    if (is_named && (status = name_sets(s->solver, *problem, &sets, true)))
        is_named = refuse_for(status, &s->failure, "%s", teq_error(s->solver));
    free_state_sets(&sets);
    return is_named || refuse(&s->failure, "%s%s%s", name, colon, s->failure.text);
}

// Whatever defines the ensemble beyond the model, the temperature and the rule.
static char *describe_disorder(const Session *s, const Task *task, const Input *input) {
    const Options *o = s->options;
    static const char *const readings[] = {"--energy", "--kind", "--from", "--format", "--header", "--decimal"};
    Text text = {0};
    if (input)
        add_text(&text, "%s%s", o->input.label, input->periodic ? " boundary=periodic" : "");
    else
        model_of(o)->name_ensemble(&text, o, &task->parameters);
    if (o->ensemble.dimensions != 2) add_text(&text, " dim=%d", (int)o->ensemble.dimensions);
    for (size_t i = 0; i < sizeof readings / sizeof *readings; i++)
        if (was_given(o, readings[i])) add_text(&text, " %s=%s", readings[i] + 2, word_of(o, readings[i]));
    if (task->lag != 0 && task->lag != 1) add_text(&text, " lag=%.12g", task->lag);
    if (o->input.largest_component) add_text(&text, " largest-component");
    if (o->input.undirected) add_text(&text, " undirected");
    if (o->input.reversible) add_text(&text, " reversible");
    if (o->input.array) add_text(&text, " array=%s", o->input.array);
    describe_sets(&text, o->sets);
    describe_curve(&text, s);
    char *safe = safe_text(text.text);
    free(text.text);
    return safe;
}

// Sample k belongs to shard k mod N. A file's samples are turned by its hash, so that lone files spread too.
static void add_to_shard(Ranges *shard, const Options *o, teq_range all, uint64_t turn) {
    const uint64_t parts = o->shard[1], here = (all.first % parts + turn % parts) % parts;
    const uint64_t skipped = o->shard[0] >= here ? o->shard[0] - here : parts - (here - o->shard[0]);
    if (skipped < all.count)
        APPEND(shard->range, shard->count) =
            (teq_range){all.first + skipped, (all.count - skipped - 1) / parts + 1, parts};
}

static Ranges choose_samples(const Options *o, uint64_t count, uint64_t turn) {
    Ranges shard = {0};
    if (o->picks.count == 0) add_to_shard(&shard, o, (teq_range){o->first, count, 1}, turn);
    EACH_RANGE(picked, o->picks) add_to_shard(&shard, o, *picked, turn);
    return shard;
}

static Series *series_of(Session *s, const Task *task, const Input *input, uint64_t size, const char *source) {
    const Options *o = s->options;
    char size_text[NUMBER_SIZE], temperature[NUMBER_SIZE] = "", *disorder = describe_disorder(s, task, input);
    *write_count(size_text, size) = 0;
    if (o->temperatures.count) *write_number(temperature, task->temperature, ROW_DIGITS) = 0;
    const char *cell[KEY_CELLS] = {MODEL_NAMES[o->command],
                                   size_text,
                                   temperature,
                                   model_of(o)->has_own_rates ? "" : word_of(o, "--rule"),
                                   disorder,
                                   source};
    Series *series = find_series(&s->catalog, cell, true);
    free(disorder);
    return series;
}

// A series that the job has already is left out.
static void add_member(Session *s, Task *task, Member member, uint64_t size, const char *source, uint64_t count) {
    const Options *o = s->options;
    member.series = series_of(s, task, member.input, size, source);
    if (member.series->in_job) return;
    member.series->in_job = true;
    member.series->done.stride = o->shard[1];
    member.series->wanted = choose_samples(o, count, member.input ? member.input->hash : 0);
    task->in_all_shards += o->picks.count ? samples_in(o->picks) : count;
    APPEND(task->members, task->member_count) = member;
}

static Task *add_task(Session *s, Task task, size_t temperature) {
    task.temperature = s->options->temperatures.count ? s->options->temperatures.value[temperature] : 1;
    task.first_temperature = temperature == 0;
    APPEND(s->tasks, s->task_count) = task;
    return &s->tasks[s->task_count - 1];
}

static bool make_ensemble_tasks(Session *s, Parameters p, uint64_t count) {
    const Options *o = s->options;
    char seed[NUMBER_SIZE];
    *write_count(seed, o->ensemble.seed) = 0;
    Task task = {.parameters = p};
    const teq_status status = model_of(o)->generate(s->solver, o, &p, &task.problem, &task.sides);
    if (!made(s, status, &task.problem, "")) return false;
    for (size_t t = 0; t < o->temperatures.count; t++)
        add_member(s, add_task(s, task, t), (Member){0}, (uint64_t)o->ensemble.sizes.value[p.size], seed, count);
    return true;
}

#define EACH_VALUE(x, list) for (const double *x = (list).value; x < (list).value + (list).count; x++)

// --samples gives one count for all sizes, or one for each.
static uint64_t samples_of_size(const Options *o, size_t size) {
    if (o->samples.count == 0) return 1;
    return o->samples.value[o->samples.count > 1 ? size : 0];
}

static bool make_generated_tasks(Session *s) {
    const Options *o = s->options;
    for (size_t i = 0; i < o->ensemble.sizes.count; i++) {
        const uint64_t count = samples_of_size(o, i);
        EACH_VALUE(mean, o->ensemble.means)
            EACH_VALUE(field, o->ensemble.fields)
                EACH_VALUE(hurst, o->ensemble.hursts)
                    if (!make_ensemble_tasks(s, (Parameters){i, *mean, *field, *hurst}, count)) return false;
    }
    return true;
}

// A graph's samples are named by both of their files.
static char *source_of(const Session *s, const Input *input, const char *path) {
    const char *edges = s->options->input.edges;
    char *name = name_of_file(path, input->hash), *of_graph = edges ? name_of_file(edges, s->moves.hash) : NULL;
    char *named = edges ? formatted("%s %s", of_graph, name)
                        : formatted("%s%s", name, input->remarks.is_revised ? REVISED_MARK : "");
    char *source = safe_text(named);
    free(name), free(of_graph), free(named);
    return source;
}

static uint64_t samples_of_file(const Options *o, const Input *input) {
    return o->samples.count ? o->samples.value[0] : input->stack - o->first;
}

static void add_file_member(Session *s, Task *task, const Input *input, const char *path, uint64_t offset) {
    char *source = source_of(s, input, path);
    const uint64_t size = input->chain ? teq_problem_states(input->chain) : input->size;
    add_member(s, task, (Member){.offset = offset, .input = input}, size, source, samples_of_file(s->options, input));
    free(source);
}

// With --largest-component, the chains of one stack may differ in size, and so in their series.
static void add_layer_member(Session *s, Task *task, const Input *layer, const char *source, teq_range sample) {
    Series *series = series_of(s, task, layer, teq_problem_states(layer->chain), source);
    if (is_wanted(series, sample.first)) return;
    series->in_job = true;
    series->done.stride = s->options->shard[1];
    APPEND(series->wanted.range, series->wanted.count) = sample;
    task->in_all_shards = 1;
    APPEND(task->members, task->member_count) = (Member){series, 0 - sample.first, layer, sample};
}

// A shard that has none of a stack's chains still gets a task, which tells the columns.
static void make_chain_tasks(Session *s, const Input *input, const char *path, double lag) {
    if (!input->layers) {
        add_file_member(s, add_task(s, (Task){.problem = input->chain, .lag = lag}, 0), input, path, 0);
        return;
    }
    char *source = source_of(s, input, path);
    const Ranges chosen = choose_samples(s->options, samples_of_file(s->options, input), input->hash);
    if (chosen.count == 0) add_task(s, (Task){.problem = input->layers->chain, .lag = lag}, 0);
    EACH_RANGE(range, chosen)
        for (uint64_t sample = range->first; sample <= last_of(*range); sample += range->step) {
            const Input *layer = &input->layers[sample];
            Task *task = add_task(s, (Task){.problem = layer->chain, .lag = lag}, 0);
            add_layer_member(s, task, layer, source, (teq_range){sample, 1, range->step});
        }
    free(source), free(chosen.range);
}

static Reading reading_of(const Session *s) {
    const Options *o = s->options;
    const Purpose purpose = o->input.minima ? FOR_DATABASE : model_of(o)->purpose;
    return (Reading){.hints = {purpose, (TableLayout)o->input.format, (Choice)o->input.header, (Choice)o->input.decimal,
                               (ChainKind)o->input.kind, o->input.undirected, o->input.array},
                     .energy = (EnergyConvention)o->input.energy,
                     .from = (Direction)o->input.from,
                     .periodic = !was_given(o, "--boundary") ? UNSET
                                 : o->ensemble.boundary      ? YES
                                                             : NO,
                     .dimensions = (int)o->ensemble.dimensions,
                     .largest_component = o->input.largest_component,
                     .reversible = o->input.reversible,
                     .levels = (int)o->levels,
                     .wants_only_levels = !o->vectors && !s->takes_vectors && !wants_passage(o) &&
                                          !o->sets[SET_ABSORBING] && !o->observable,
                     .sets = {o->sets[SET_START], o->sets[SET_TARGET], o->sets[SET_ABSORBING]},
                     .states = s->moves.states};
}

static void tell_reading(const Session *s, const char *path, Input *input) {
    const List *temperatures = &s->options->temperatures;
    double lowest = INFINITY;
    for (size_t t = 0; t < temperatures->count; t++) lowest = fmin(lowest, temperatures->value[t]);
    describe_rounding(input, lowest);
    const Remarks *remarks = &input->remarks;
    tell_user(s, NOTICE_PLAIN,
              formatted("%s: %s%s", path, input->description.text, remarks->notes.length ? remarks->notes.text : ""));
    for (const char *line = remarks->warnings.text; line && *line; line = strchr(line, '\n') + 1)
        tell_user(s, NOTICE_WARNING, formatted("%s: %.*s", path, (int)strcspn(line, "\n"), line));
}

static bool read_input(Session *s, size_t file) {
    const Options *o = s->options;
    const char *path = o->files[file];
    Input *input = &s->inputs[file];
    const Reading reading = reading_of(s);
    Table table;
    bool read = load_table(s, file, path, &reading.hints, &table) &&
                model_of(o)->read(input, &table, &reading, s->solver, &s->failure);
    free_table(&table);
    if (read && (o->first >= input->stack || (o->samples.count && o->samples.value[0] > input->stack - o->first)))
        read = refuse(&s->failure, "--first and --samples pass its %zu sample%s", input->stack,
                      input->stack == 1 ? "" : "s");
    if (read && o->picks.count && last_pick(o) >= input->stack)
        read =
            refuse(&s->failure, "--pick names sample %" PRIu64 ", and its last is %zu", last_pick(o), input->stack - 1);
    if (read && o->input.lags.count && !input->discrete)
        read = refuse(&s->failure, "it holds rates, to which --lag does not apply");
    if (read) tell_reading(s, path, input);
    return read || refuse(&s->failure, "%s: %s", path, s->failure.text);
}

// One problem from the files `first` to `end`, which have one shape and boundary.
static bool make_stacked_tasks(Session *s, size_t first, size_t end) {
    const Options *o = s->options;
    Task task = {.sides = s->inputs[first].sides};
    const size_t bytes = count_entries(task.sides) * sizeof(double);
    Text stack = {0};
    for (Input *input = s->inputs + first; input < s->inputs + end; input++) {
        add_bytes(&stack, input->matrices, input->stack * bytes);
        free(input->matrices);
        input->matrices = NULL;
    }
    const Stack all = {&s->inputs[first], &s->moves, stack.length / bytes, (const double *)stack.text};
    const teq_status status = model_of(o)->stack(s->solver, &all, &task.problem);
    free(stack.text);
    if (!made(s, status, &task.problem, o->input.edges ? o->input.edges : o->files[first])) return false;
    for (size_t t = 0; t < o->temperatures.count; t++) {
        Task *added = add_task(s, task, t);
        for (size_t i = first, offset = 0; i < end; offset += s->inputs[i++].stack)
            add_file_member(s, added, &s->inputs[i], o->files[i], offset);
    }
    return true;
}

// Its rates depend on the temperature, so each has a problem of its own.
static bool make_walled_tasks(Session *s, size_t file) {
    const Options *o = s->options;
    const Reading reading = reading_of(s);
    Input *input = &s->inputs[file];
    for (size_t t = 0; t < o->temperatures.count; t++) {
        Task task = {.sides = input->sides};
        APPEND(s->problems, s->problem_count) = NULL;
        teq_problem **problem = &s->problems[s->problem_count - 1];
        if (!pose_walk_among_walls(problem, &task.ground_energy, input, &reading, o->temperatures.value[t],
                                   (teq_rule)o->rule, s->solver, &s->failure))
            return refuse(&s->failure, "%s: %s", o->files[file], s->failure.text);
        task.problem = *problem;
        if (o->statics) find_walled_statics(&task, input, o->temperatures.value[t]);
        add_file_member(s, add_task(s, task, t), input, o->files[file], 0);
    }
    return true;
}

// --lag gives one for all files, or one for each.
static double lag_of_file(const Options *o, size_t file) {
    const List *lags = &o->input.lags;
    if (lags->count == 0) return 1;
    return lags->value[lags->count > 1 ? file : 0];
}

static bool make_file_tasks(Session *s) {
    const Options *o = s->options;
    s->inputs = zeroed(s->input_count = o->file_count, sizeof(Input));
    for (size_t i = 0; i < o->file_count; i++)
        if (!read_input(s, i)) return false;
    for (size_t first = 0, end; first < o->file_count; first = end) {
        const Input *input = &s->inputs[first];
        end = first + 1;
        if (input->chain || input->layers) {
            make_chain_tasks(s, input, o->files[first], input->discrete ? lag_of_file(o, first) : 0);
            continue;
        }
        if (input->has_walls) {
            if (!make_walled_tasks(s, first)) return false;
            continue;
        }
        while (o->temperatures.count == 1 && end < o->file_count && !s->inputs[end].has_walls &&
               are_same_sides(s->inputs[end].sides, input->sides) && s->inputs[end].periodic == input->periodic)
            end++;
        if (!make_stacked_tasks(s, first, end)) return false;
    }
    return true;
}

static bool make_pathsample_tasks(Session *s) {
    const Options *o = s->options;
    const Reading reading = reading_of(s);
    Table minima = {0}, saddles = {0};
    bool read = (read_table(&minima, o->input.minima, &reading.hints, &s->failure) ||
                 refuse(&s->failure, "%s: %s", o->input.minima, s->failure.text)) &&
                (read_table(&saddles, o->input.saddles, &reading.hints, &s->failure) ||
                 refuse(&s->failure, "%s: %s", o->input.saddles, s->failure.text));
    s->inputs = zeroed(s->input_count = o->temperatures.count, sizeof(Input));
    for (size_t t = 0; read && t < o->temperatures.count; t++) {
        Input *input = &s->inputs[t];
        read = read_pathsample(input, &minima, &saddles, &reading, o->temperatures.value[t], s->solver, &s->failure) ||
               refuse(&s->failure, "%s and %s: %s", o->input.minima, o->input.saddles, s->failure.text);
        if (read && t == 0) tell_reading(s, o->input.minima, input);
        if (read) add_file_member(s, add_task(s, (Task){.problem = input->chain}, t), input, o->input.minima, 0);
    }
    free_table(&minima), free_table(&saddles);
    return read;
}

static bool load_moves(Session *s) {
    const Options *o = s->options;
    if (!o->input.edges) return true;
    const Hints hints = {FOR_CHAIN, .header = (Choice)o->input.header, (Choice)o->input.decimal, KIND_RATES,
                         .undirected = true};
    Table table;
    const bool read =
        load_table(s, o->file_count + 1, o->input.edges, &hints, &table) && read_moves(&s->moves, &table, &s->failure);
    if (read)
        tell_user(s, NOTICE_PLAIN,
                  formatted("%s: %s: %zu moves between %zu states%s", o->input.edges, table.format, s->moves.count,
                            s->moves.states, table.remarks.notes.length ? table.remarks.notes.text : ""));
    free_table(&table);
    return read || refuse(&s->failure, "%s: %s", o->input.edges, s->failure.text);
}

static bool make_tasks_of_model(Session *s) {
    const Options *o = s->options;
    if (o->file_count) return make_file_tasks(s);
    return o->input.minima ? make_pathsample_tasks(s) : make_generated_tasks(s);
}

bool make_tasks(Session *s) {
    const bool made_all = load_observable(s) && load_moves(s) && make_tasks_of_model(s) && pose_curves(s);
    free_observable(&s->observable);
    return made_all;
}
