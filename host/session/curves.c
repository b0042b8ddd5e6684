// Turns --observable, --quench, --times and a start among absorbing states into calls of the library.
#include "session/curves.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "session/contents.h"
#include "session/walled_walks.h"

#define WHOLE_STEPS 1e-9 // relative: a time this near to so many lags is meant as that

static const char *const OBSERVABLE_NAMES[TEQ_VALUES] = {[TEQ_ENERGY] = "energy",
                                                         [TEQ_MAGNETISATION] = "magnetisation",
                                                         [TEQ_OVERLAP] = "overlap",
                                                         [TEQ_SPINS] = "spins",
                                                         [TEQ_POSITION] = "position"};

teq_observable observable_of(const Options *o) {
    if (!o->observable) return 0;
    if (strcmp(o->observable, "magnetization") == 0) return TEQ_MAGNETISATION;
    teq_observable kind = TEQ_ENERGY;
    while (kind < TEQ_VALUES && strcmp(o->observable, OBSERVABLE_NAMES[kind]) != 0) kind++;
    return kind;
}

bool load_observable(Session *s) {
    const Options *o = s->options;
    if (observable_of(o) != TEQ_VALUES) return true;
    const Hints hints = {FOR_ENERGIES, .decimal_comma = (Choice)o->input.decimal};
    Table table;
    const bool is_loaded = load_table(s, o->file_count, o->observable, &hints, &table);
    const bool read = is_loaded && read_observable(&s->observable, &table, &s->failure);
    free_table(&table);
    if (read) return true;
    const bool may_be_a_word = !is_loaded && !strpbrk(o->observable, "./") && access(o->observable, F_OK) != 0;
    return refuse(&s->failure, "--observable %s: %s%s", o->observable, s->failure.text,
                  may_be_a_word ? "; nor is it energy, magnetisation, overlap, spins or position"
                                : "; it should have a number for each state, after any label");
}

void describe_curve(Text *text, const Session *s) {
    const Options *o = s->options;
    const teq_observable kind = observable_of(o);
    if (kind == TEQ_VALUES) {
        char *file = name_of_file(o->observable, s->observable.hash);
        add_text(text, " observable=%s", file);
        free(file);
    } else if (kind) {
        add_text(text, " observable=%s", OBSERVABLE_NAMES[kind]);
    }
    describe_states(text, "--quench", o->quench);
    describe_states(text, "--start", o->survival_start);
}

// Of a chain, which has them one a line. Free the first, and then the array.
static char **split_labels(const Input *input, uint64_t states) {
    if (!input || !(input->chain || input->has_walls) || !input->labels.length) return NULL;
    char **labels = zeroed(states, sizeof *labels), *rest = formatted("%s", input->labels.text);
    for (uint64_t state = 0; state < states; state++) labels[state] = strsep(&rest, "\n");
    return labels;
}

static bool accepts(Session *s, teq_status status, const char *option) {
    return !status || refuse_for(status, &s->failure, "%s: %s", option, teq_error(s->solver));
}

static bool pose_observable(Session *s, const Task *task, Naming naming) {
    const Options *o = s->options;
    teq_observable kind = observable_of(o);
    double *values = NULL;
    int components = 1;
    bool is_posed = true;
    if (kind == TEQ_VALUES) {
        values = zeroed(naming.states, sizeof *values);
        const Sides lattice = o->command == MODEL_WALK ? task->sides : (Sides){0};
        is_posed = values_for_states(&s->observable, naming, lattice, values, &s->failure) ||
                   refuse(&s->failure, "--observable %s: %s", o->observable, s->failure.text);
    } else if (has_walls(task) && (kind == TEQ_ENERGY || kind == TEQ_POSITION)) {
        values = observe_walled_walk(sole_input(task), naming.states, kind, &components);
        kind = TEQ_VALUES;
    }
    is_posed = is_posed && accepts(s, teq_problem_set_observable(s->solver, task->problem, kind, values, components),
                                   "--observable");
    free(values);
    return is_posed;
}

static bool pose_start(Session *s, const Task *task, Naming naming) {
    const Options *o = s->options;
    const char *option = o->quench ? "--quench" : "--start", *list = o->quench ? o->quench : o->survival_start;
    uint64_t *states = NULL;
    size_t count = 0;
    const bool is_uniform = o->quench && strcmp(list, "uniform") == 0;
    const bool is_posed = (is_uniform || find_states(&states, &count, option, list, naming, &s->failure)) &&
                          accepts(s, teq_problem_set_start(s->solver, task->problem, states, count), option);
    free(states);
    return is_posed;
}

// No list could be so long, and room for it might not be found.
static bool fits_the_file(Session *s, uint64_t states) {
    const size_t values = count_entries(s->observable.sides);
    return observable_of(s->options) != TEQ_VALUES || states <= 2 * values ||
           refuse(&s->failure, "--observable %s: it has %zu values, and there are %.0f states", s->options->observable,
                  values, (double)states);
}

static bool pose_curve(Session *s, const Task *task) {
    const Options *o = s->options;
    const uint64_t states = teq_problem_states(task->problem);
    char **labels = split_labels(sole_input(task), states);
    const Naming naming = {states, labels, .of_spins = model_of(o)->has_spins,
                           .where = o->input.largest_component ? " in the largest component" : NULL};
    const bool is_posed = (!o->observable || (fits_the_file(s, states) && pose_observable(s, task, naming))) &&
                          (!(o->quench || o->survival_start) || pose_start(s, task, naming));
    if (labels) free(labels[0]), free(labels);
    return is_posed;
}

// Tasks that share a problem follow each other. One with no members has only repeated another.
bool pose_curves(Session *s) {
    const Options *o = s->options;
    if (o->quench && o->times.list.count == 0 && !wants_terms(s))
        return refuse(&s->failure, "--quench needs --times or --curves");
    const teq_problem *last = NULL;
    for (const Task *task = s->tasks; (o->observable || o->survival_start) && task < s->tasks + s->task_count; task++) {
        if (task->member_count == 0 || task->problem == last) continue;
        if (!pose_curve(s, task)) return false;
        last = task->problem;
    }
    return true;
}

void name_times(Session *s) {
    const Options *o = s->options;
    const char *letter = o->survival_start ? "S" : o->quench ? "A" : "C", *name = o->times.names.text;
    for (size_t i = 0; i < o->times.list.count; i++, name += strlen(name) + 1)
        add_text(&s->time_names, "%s(%s),", letter, name);
    s->columns.times = (int)o->times.list.count;
    s->columns.time_names = s->time_names.text;
}

teq_status set_curve_options(const Session *s, const Task *task) {
    const List *times = &s->options->times.list;
    double steps[TEQ_MOST_TIMES];
    for (size_t i = 0; task->lag && i < times->count; i++) {
        steps[i] = times->value[i] / task->lag;
        if (fabs(steps[i] - round(steps[i])) <= WHOLE_STEPS * steps[i]) steps[i] = round(steps[i]);
    }
    const teq_status status = teq_set_times(s->solver, task->lag ? steps : times->value, times->count,
                                            task->lag ? TEQ_STEPS : TEQ_CONTINUOUS);
    return status ? status : teq_set_terms(s->solver, wants_terms(s));
}
