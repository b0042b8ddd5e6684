// Parses the lists of states of --start, --target and --absorbing.
// A list is a line of CSV. Each cell is a label, a number, or a range of numbers such as 3:9 or 0:90:10.
#include "inputs/models/state_sets.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "support/labels.h"

enum { LONGEST_DESCRIPTION = 40, LABELS_SHOWN = 3 };

const char *const SET_OPTIONS[SET_NAMES] = {"--start", "--target", "--absorbing"};

typedef struct {
    Naming naming;
    Label *sorted; // NULL where the states go by number
    const char *option;
    uint64_t **states;
    size_t *count;
} Lookup;

static bool add_state(const Lookup *l, uint64_t state) {
    APPEND(*l->states, *l->count) = state;
    return true;
}

static bool add_if_known(const Lookup *l, const char *name) {
    if (l->sorted) {
        const Label wanted = label_of(name, 0);
        const Label *found = bsearch(&wanted, l->sorted, l->naming.states, sizeof wanted, compare_labels);
        return found && add_state(l, found->place);
    }
    if (l->naming.of_spins && strcmp(name, "ground") == 0) return add_state(l, TEQ_GROUND);
    if (l->naming.of_spins && strcmp(name, "mirror") == 0) return add_state(l, TEQ_MIRROR);
    uint64_t state;
    return parse_count(name, &state) && state < l->naming.states && add_state(l, state);
}

static bool refuse_name(const Lookup *l, const char *name, Failure *failure) {
    const Naming *n = &l->naming;
    describe_failure(failure, "%s: there is no state '%.80s'%s: ", l->option, name, n->where ? n->where : "");
    if (!n->labels)
        return refuse(failure, "%sthey are numbered from 0 to %" PRIu64 "%s", failure->text, n->states - 1,
                      n->of_spins ? ", or called ground and mirror" : "");
    for (size_t x = 0; x < n->states && x < LABELS_SHOWN; x++)
        describe_failure(failure, "%s%s%.40s", failure->text, x ? ", " : "the labels are ", n->labels[x]);
    return refuse(failure, "%s%s", failure->text, n->states > LABELS_SHOWN ? " ..." : "");
}

// First, last and step. It spoils the text.
static bool parse_range(char *text, uint64_t range[3]) {
    int parts = 0;
    range[2] = 1;
    for (char *part; (part = strsep(&text, ":")); parts++)
        if (parts == 3 || !parse_count(part, &range[parts])) return false;
    return parts > 1 && range[0] <= range[1] && range[2] > 0;
}

static bool add_range(const Lookup *l, const uint64_t range[3], Failure *failure) {
    char name[NUMBER_SIZE];
    for (uint64_t number = range[0];; number += range[2]) {
        *write_count(name, number) = 0;
        if (!add_if_known(l, name)) return refuse_name(l, name, failure);
        if (range[1] - number < range[2]) return true;
    }
}

static bool add_cell(const Lookup *l, Token cell, Failure *failure) {
    char *name = text_of_token(cell), *spoilt = text_of_token(cell);
    uint64_t range[3];
    const bool is_known = add_if_known(l, name) ||
                          (parse_range(spoilt, range) ? add_range(l, range, failure) : refuse_name(l, name, failure));
    free(name), free(spoilt);
    return is_known;
}

static Splitter split_list(const char *list) { return (Splitter){list, list + strlen(list), ','}; }

static bool add_list(const Lookup *l, const char *list, Failure *failure) {
    Splitter splitter = split_list(list);
    for (Token cell; next_filled_token(&splitter, &cell);)
        if (!add_cell(l, cell, failure)) return false;
    return *l->count > 0 || refuse(failure, "%s names no state", l->option);
}

bool find_states(uint64_t **states, size_t *count, const char *option, const char *list, Naming naming,
                 Failure *failure) {
    const Lookup lookup = {naming, naming.labels ? sorted_labels(naming.labels, naming.states) : NULL, option, states,
                           count};
    const bool found = add_list(&lookup, list, failure);
    free(lookup.sorted);
    return found;
}

// The library would find this too, but knows no labels.
static bool check_overlap(const StateSets *sets, Naming naming, Failure *failure) {
    bool *is_start = zeroed(naming.states, sizeof *is_start), are_apart = true;
    for (size_t i = 0; i < sets->count[SET_START]; i++) is_start[sets->state[SET_START][i]] = true;
    for (size_t i = 0; are_apart && i < sets->count[SET_TARGET]; i++) {
        const uint64_t state = sets->state[SET_TARGET][i];
        if (is_start[state])
            are_apart = refuse(failure, "the start and the target overlap in %.80s", naming.labels[state]);
    }
    free(is_start);
    return are_apart;
}

bool find_state_sets(StateSets *sets, const char *const lists[SET_NAMES], Naming naming, Failure *failure) {
    *sets = (StateSets){0};
    if (!lists[SET_START] && !lists[SET_ABSORBING]) return true;
    bool found = true;
    for (SetName set = 0; found && set < SET_NAMES; set++)
        found = !lists[set] ||
                find_states(&sets->state[set], &sets->count[set], SET_OPTIONS[set], lists[set], naming, failure);
    return found && (!naming.labels || check_overlap(sets, naming, failure));
}

teq_status name_sets(teq_solver *solver, teq_problem *problem, const StateSets *sets, bool with_absorbing) {
    if (sets->count[SET_START])
        return teq_problem_set_passage(solver, problem, sets->state[SET_START], sets->count[SET_START],
                                       sets->state[SET_TARGET], sets->count[SET_TARGET]);
    if (!with_absorbing || !sets->count[SET_ABSORBING]) return TEQ_OK;
    return teq_problem_set_absorbing(solver, problem, sets->state[SET_ABSORBING], sets->count[SET_ABSORBING]);
}

void free_state_sets(StateSets *sets) {
    for (SetName set = 0; set < SET_NAMES; set++) free(sets->state[set]);
    *sets = (StateSets){0};
}

void describe_states(Text *text, const char *option, const char *list) {
    if (!list) return;
    Text plain = {0};
    Splitter splitter = split_list(list);
    for (Token cell; next_filled_token(&splitter, &cell);) {
        const char *quote = memchr(cell.text, ',', cell.length) ? "'" : "";
        add_text(&plain, "%s%s%.*s%s", plain.length ? "," : "", quote, (int)cell.length, cell.text, quote);
    }
    add_text(text, " %s=", option + 2);
    if (plain.length <= LONGEST_DESCRIPTION)
        add_bytes(text, plain.text, plain.length);
    else
        add_text(text, "@%016" PRIx64, hash_bytes(HASH_START, plain.text, plain.length));
    free(plain.text);
}

void describe_sets(Text *text, const char *const lists[SET_NAMES]) {
    for (SetName set = 0; set < SET_NAMES; set++) describe_states(text, SET_OPTIONS[set], lists[set]);
}
