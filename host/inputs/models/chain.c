// Reads a generator, rates, transition probabilities or counts.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "inputs/models/chain_entries.h"
#include "inputs/models/chain_states.h"
#include "inputs/models/chain_stays.h"
#include "inputs/models/chain_sums.h"

enum { DIGITS_OF_A_DOUBLE = 15 };

typedef struct {
    const Table *table;
    const Reading *reading;
} Source;

static bool is_left(const Links *links, int32_t state) {
    EACH_ENTRY(e, links)
        if (e->row == state && e->column != state) return true;
    return false;
}

static bool is_left_and_entered(const Links *links, int32_t state) {
    EACH_ENTRY(e, links)
        if (e->column == state && e->row != state) return is_left(links, state);
    return false;
}

// Whether the options account for a link with no way back.
static bool may_be_one_way(const Links *links, const Reading *reading, const Entry *e) {
    if (reading->sets[SET_ABSORBING] && !is_left(links, e->column)) return true;
    return (reading->reversible || reading->sets[SET_TARGET]) && is_left_and_entered(links, e->column) &&
           is_left_and_entered(links, e->row);
}

// A list of three lines may be a matrix, so more is asked of it.
static bool check_rates(Links *links, const void *context, Failure *failure) {
    const Source *source = context;
    const Table *t = source->table;
    if (!tidy_chain(links, failure)) return false;
    if (source->reading->hints.undirected) return mirror_links(links, failure);
    const bool could_be_matrix = links->from_edges && !t->labels &&
                                 layout_of(t, &source->reading->hints) == LAYOUT_ANY &&
                                 (t->rows == 3 || (t->rows == 4 && t->counting_row));
    for (const Entry *e = links->entries; could_be_matrix && e < links->entries + links->count; e++)
        if (!find_entry(links, e->column, e->row) && !may_be_one_way(links, source->reading, e))
            return refuse_link(links, e, "is one-way, against detailed balance: see --undirected", failure);
    return true;
}

// Also drops the zeros.
static void orient(Links *links, Direction from) {
    size_t kept = 0;
    for (size_t i = 0; i < links->count; i++) {
        const Entry e = links->entries[i];
        if (e.value != 0) links->entries[kept++] = from == FROM_COLUMNS ? (Entry){e.column, e.row, e.line, e.value} : e;
    }
    links->count = kept;
    if (from == FROM_COLUMNS) sort_entries(links->entries, kept);
}

static bool has_two_way_link(const Links *links) {
    EACH_ENTRY(e, links)
        if (e->row != e->column && find_entry(links, e->column, e->row)) return true;
    return false;
}

// A chain as teq.h takes it.
typedef struct {
    int32_t states;
    size_t count;
    int64_t *row_start;
    int32_t *column;
    double *value, *rounding; // the second is NULL while there is none
    double *divisor;          // of each row's values
    const char *const *names;
    const uint64_t *absorbing;
    size_t absorbing_count;
} Matrix;

// The largest value that would have been printed as 0, or 0 where the digits are not rounded.
static double hidden_below(Precision p) {
    return p.digits > 1 && p.digits < DIGITS_OF_A_DOUBLE && p.last_place < 0 ? 0.5 * pow(10, p.last_place) : 0;
}

// It takes the entries away, as a dense chain needs the room.
static Matrix take_matrix(Links *links, bool divides_by_sums) {
    Matrix m = {.states = (int32_t)links->states, .count = links->count, .names = (const char *const *)links->names};
    pattern_of(links, &m.row_start, &m.column);
    m.value = zeroed(m.count, sizeof *m.value);
    m.rounding = is_rounded(links->precision) ? zeroed(m.count, sizeof *m.rounding) : NULL;
    m.divisor = zeroed(links->states, sizeof *m.divisor);
    for (int32_t x = 0; x < m.states; x++) {
        double total = divides_by_sums ? 0 : 1;
        for (int64_t at = m.row_start[x]; divides_by_sums && at < m.row_start[x + 1]; at++)
            total += links->entries[at].value;
        m.divisor[x] = total;
        for (int64_t at = m.row_start[x]; total != 0 && at < m.row_start[x + 1]; at++) {
            const double value = links->entries[at].value;
            m.value[at] = value / total;
            if (m.rounding)
                m.rounding[at] = value == 0 ? hidden_below(links->precision) / total
                                            : rounding_of(links->precision, value) / fabs(value);
        }
    }
    free(links->entries);
    links->entries = NULL;
    links->count = 0;
    return m;
}

static void free_matrix(Matrix *m) {
    free(m->row_start), free(m->column), free(m->value), free(m->rounding), free(m->divisor);
}

static teq_status make_balanced(Input *input, const Matrix *m, teq_solver *solver) {
    for (int32_t x = 0; m->rounding && x < m->states; x++)
        for (int64_t at = m->row_start[x]; at < m->row_start[x + 1]; at++)
            if (m->column[at] != x && m->value[at] != 0 && m->rounding[at] > input->rate_rounding)
                input->rate_rounding = m->rounding[at];
    if (m->absorbing)
        return teq_problem_absorbing_chain(solver, m->states, m->row_start, m->column, m->value, m->rounding, m->names,
                                           m->absorbing, m->absorbing_count, &input->chain);
    return teq_problem_chain(solver, m->states, m->row_start, m->column, m->value, m->rounding, m->names,
                             &input->chain);
}

static teq_status make_estimated(const Matrix *m, ChainKind kind, teq_solver *solver, teq_problem **chain) {
    const teq_data data = kind == KIND_COUNTS ? TEQ_COUNTS : TEQ_RATES;
    if (m->absorbing)
        return teq_problem_absorbing_reversible(solver, m->states, m->row_start, m->column, m->value, data,
                                                m->absorbing, m->absorbing_count, chain);
    return teq_problem_reversible(solver, m->states, m->row_start, m->column, m->value, data, chain);
}

static bool is_out_of_balance(const teq_solver *solver) {
    return strstr(teq_error(solver), "detailed balance") != NULL;
}

// Digits that look exact may have come from single floats.
static teq_status make_nearly_balanced(Input *input, Matrix *m, Links *links, teq_solver *solver) {
    const teq_status status = make_balanced(input, m, solver);
    if (status != TEQ_INVALID || !is_out_of_balance(solver)) return status;
    if (!m->rounding) m->rounding = zeroed(m->count, sizeof *m->rounding);
    for (size_t at = 0; at < m->count; at++)
        if (m->value[at] != 0) m->rounding[at] += FLOAT_ERROR;
    const teq_status as_floats = make_balanced(input, m, solver);
    if (!as_floats) add_text(&links->remarks.notes, "; it is in balance only as nearly as single floats are");
    return as_floats;
}

// A passage needs no balance.
static teq_status make_as_it_stands(Input *input, const Matrix *m, Remarks *remarks, teq_solver *solver) {
    input->is_driven = true;
    input->rate_rounding = 0;
    free(input->stays);
    input->stays = NULL;
    add_text(&remarks->notes, "; it is not in detailed balance, so it has a passage and no E1");
    return teq_problem_driven(solver, m->states, m->row_start, m->column, m->value, &input->chain);
}

static bool has_dead_end(const Matrix *m) {
    for (int32_t x = 0; x < m->states; x++) {
        int64_t at = m->row_start[x];
        while (at < m->row_start[x + 1] && (m->column[at] == x || m->value[at] == 0)) at++;
        if (at == m->row_start[x + 1]) return true;
    }
    return false;
}

// Adds to a refusal what the reversible estimate would do. It spoils the matrix.
static void advise_on_balance(Matrix *m, ChainKind kind, teq_solver *solver, Failure *failure) {
    for (int32_t x = 0; x < m->states; x++)
        for (int64_t at = m->row_start[x]; at < m->row_start[x + 1]; at++) m->value[at] *= m->divisor[x];
    teq_problem *estimate;
    if (make_estimated(m, kind, solver, &estimate)) return;
    const teq_imbalance imbalance = teq_problem_imbalance(estimate);
    teq_problem_free(estimate);
    if (imbalance.is_driven)
        describe_failure(failure,
                         "%s; the chain is driven, beyond what noise explains, and E1 needs detailed balance; "
                         "a passage, by --start and --target, does not",
                         failure->text);
    else
        describe_failure(failure,
                         "%s; --reversible solves the likeliest chain that is in balance, as for raw counts, "
                         "and would move %.2g%% of the flux",
                         failure->text, 100 * imbalance.flux);
}

static void advise_on_counts(Links *links, Direction from, teq_solver *solver, Failure *failure) {
    orient(links, from);
    Matrix m = take_matrix(links, false);
    advise_on_balance(&m, KIND_COUNTS, solver, failure);
    free_matrix(&m);
}

static void explain_refusal(Matrix *m, ChainKind kind, bool has_only_one_way_links, teq_solver *solver,
                            Failure *failure) {
    const char *advice = has_only_one_way_links ? "; if each line is a link both ways, give --undirected"
                         : strstr(teq_error(solver), "connected") ? "; --largest-component keeps the largest"
                                                                  : "";
    const bool is_stuck = failure->cause == TEQ_INVALID && !m->absorbing && !has_only_one_way_links && has_dead_end(m);
    describe_failure(failure, "%s%s%s", teq_error(solver), advice,
                     is_stuck ? "; --absorbing names states that are never left" : "");
    if (is_out_of_balance(solver)) advise_on_balance(m, kind, solver, failure);
}

static void tell_how_far_moved(const teq_problem *chain, bool reversible, Remarks *remarks) {
    const teq_imbalance moved = teq_problem_imbalance(chain);
    if (!reversible && moved.rate == 0) return;
    remarks->is_revised |= !reversible;
    char *change =
        formatted("moves %.2g%% of the flux and changes a rate by up to %.3g%%", 100 * moved.flux, 100 * moved.rate);
    add_text(&remarks->notes, "; the %s reversible chain is solved, which %s", reversible ? "likeliest" : "nearest",
             change);
    if (moved.is_driven)
        add_text(&remarks->warnings,
                 "the chain is driven, beyond what noise explains: making it reversible %s, so "
                 "its times are those of another chain\n",
                 change);
    free(change);
}

static bool make_chain(Input *input, Links *links, ChainKind kind, bool reversible, const StateSets *sets,
                       teq_solver *solver, Failure *failure) {
    const bool has_only_one_way_links = (links->from_edges || links->could_be_edges) && !has_two_way_link(links);
    const size_t returns = !reversible && hidden_below(links->precision) > 0 ? add_zero_returns(links) : 0;
    Matrix m = take_matrix(links, kind == KIND_COUNTS && !reversible);
    m.absorbing = sets->state[SET_ABSORBING];
    m.absorbing_count = sets->count[SET_ABSORBING];
    teq_status status =
        reversible ? make_estimated(&m, kind, solver, &input->chain) : make_nearly_balanced(input, &m, links, solver);
    if (status == TEQ_INVALID && sets->count[SET_TARGET] && is_out_of_balance(solver))
        status = make_as_it_stands(input, &m, &links->remarks, solver);
    else if (returns)
        add_text(&links->remarks.notes, "; %zu ways back, which were rounded to 0, are filled in by detailed balance",
                 returns);
    if (!status) status = name_sets(solver, input->chain, sets, false);
    failure->cause = status;
    if (status)
        explain_refusal(&m, kind, has_only_one_way_links, solver, failure);
    else
        tell_how_far_moved(input->chain, reversible, &links->remarks);
    free_matrix(&m);
    return status == TEQ_OK;
}

static bool find_chain_links(Links *links, Table *t, const Reading *reading, Failure *failure) {
    if (!find_links(links, t, &reading->hints, check_rates, &(Source){t, reading}, failure))
        return refuse(
            failure, "%s%s", failure->text,
            t->columns == 2 && t->rows > 2 && !reading->hints.undirected ? "; --undirected reads pairs of states" : "");
    if (links->from_edges && t->size.first > (double)links->states)
        add_text(&links->remarks.notes, "; %.0f more states have no line, and are left out",
                 t->size.first - (double)links->states);
    return true;
}

static void describe_chain(Input *input, Table *t, Links *links, const ChainForm *form, size_t all_states) {
    static const char *const kinds[] = {"", "rates", "probabilities", "counts"};
    add_text(&input->description, "%s: %s of %s from %s, %zu states", t->format,
             links->from_edges ? "a list" : "a matrix", kinds[form->kind],
             form->from == FROM_ROWS ? "row to column" : "column to row", all_states);
    if (links->states < all_states)
        add_text(&input->description, ", of which the largest component has %zu", links->states);
    join_remarks(&input->remarks, &t->remarks);
    join_remarks(&input->remarks, &links->remarks);
    list_labels(input, links);
}

static bool pose_chain(Input *input, Links *links, const ChainForm *form, const Reading *reading, teq_solver *solver,
                       Failure *failure) {
    StateSets sets;
    orient(links, form->from);
    bool posed = choose_states(links, reading, NULL, &sets, solver, failure);
    input->discrete = form->kind != KIND_RATES;
    if (posed) input->stays = find_stays(links, form->kind, &sets, reading->levels);
    posed = posed && make_chain(input, links, form->kind, reading->reversible, &sets, solver, failure) &&
            check_aperiodic(input, solver, failure);
    input->remarks.is_revised |= posed && input->stays && !is_jump_chain(input);
    free_state_sets(&sets);
    return posed;
}

static bool read_one_chain(Input *input, Table *t, const Reading *reading, teq_solver *solver, Failure *failure) {
    *input = (Input){.hash = t->hash, .stack = 1};
    ChainForm form = {0};
    Links links;
    bool read =
        find_chain_links(&links, t, reading, failure) && classify_chain(&form, &links, reading, &t->claims, failure);
    if (form.could_be_counts) advise_on_counts(&links, form.from, solver, failure);
    const size_t all_states = links.states;
    read = read && pose_chain(input, &links, &form, reading, solver, failure);
    if (!read && links.is_labelled && (all_states > t->rows || all_states > t->columns))
        describe_failure(failure, "%s; the labels of its rows and columns do not pair off, and name %zu states in all",
                         failure->text, all_states);
    if (read) describe_chain(input, t, &links, &form, all_states);
    free_links(&links);
    return read;
}

static bool read_layer(Input *layer, const Table *stack, size_t place, const Reading *reading, teq_solver *solver,
                       Failure *failure) {
    const size_t cells = stack->rows * stack->columns;
    Table t = {.hash = stack->hash,
               .stack = 1,
               stack->rows,
               stack->columns,
               zeroed(cells, sizeof(double)),
               .precision = stack->precision,
               .layout = LAYOUT_MATRIX};
    memcpy(t.format, stack->format, sizeof t.format);
    memcpy(t.values, stack->values + place * cells, cells * sizeof(double));
    const bool read = read_one_chain(layer, &t, reading, solver, failure);
    layer->remarks.is_revised = false; // no earlier release has read a stack
    free_table(&t);
    return read;
}

// Each matrix is read as a file of its own would be. The first speaks for all, but for the others' warnings.
static bool read_stack(Input *input, Table *t, const Reading *reading, teq_solver *solver, Failure *failure) {
    *input = (Input){.hash = t->hash, .stack = t->stack, .layers = zeroed(t->stack, sizeof(Input))};
    const Input *first = input->layers;
    for (size_t place = 0; place < t->stack; place++) {
        Input *layer = &input->layers[place];
        if (!read_layer(layer, t, place, reading, solver, failure))
            return refuse(failure, "matrix %zu: %s", place, failure->text);
        if (layer->discrete != first->discrete)
            return refuse(failure, "matrix %zu holds %s, and the first does not: give --kind", place,
                          layer->discrete ? "probabilities or counts" : "rates");
        for (const char *line = layer->remarks.warnings.text; line && *line; line = strchr(line, '\n') + 1)
            add_text(&input->remarks.warnings, "matrix %zu: %.*s\n", place, (int)strcspn(line, "\n"), line);
    }
    input->discrete = first->discrete;
    add_text(&input->description, "%zu chains, of which the first is %s", t->stack, first->description.text);
    add_bytes(&input->remarks.notes, first->remarks.notes.text, first->remarks.notes.length);
    join_remarks(&input->remarks, &t->remarks);
    return true;
}

bool read_chain(Input *input, Table *t, const Reading *reading, teq_solver *solver, Failure *failure) {
    return (t->stack > 1 ? read_stack : read_one_chain)(input, t, reading, solver, failure);
}
