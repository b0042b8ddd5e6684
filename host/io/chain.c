// Reads a generator, rates, transition probabilities or counts.
#include <math.h>
#include <stdlib.h>

#include "io/inputs.h"

static int compare_places(const void *first, const void *second) {
    const Entry *x = first, *y = second;
    return x->row != y->row ? x->row - y->row : x->column - y->column;
}

// What makes a reading a chain at all. A table of three columns may be a matrix, so there every link must have its
// reverse.
static bool check_rates(const Links *links, const void *context, Failure *failure) {
    const Table *t = context;
    char place[NUMBER_SIZE], from[NUMBER_SIZE], to[NUMBER_SIZE];
    const bool could_be_matrix = links->from_edges && !t->labels && (t->rows == 3 || (t->rows == 4 && t->counting_row));
    if (links->states > 2 * links->count + (1 << 20))
        return refuse(failure, "%zu states with %zu entries cannot be connected", links->states, links->count);
    sort_entries(links->entries, links->count);
    for (size_t i = 0; i < links->count; i++) {
        const Entry *e = &links->entries[i], reverse = {.row = e->column, .column = e->row};
        const char *fault =
            i && compare_places(e - 1, e) == 0    ? "is listed twice"
            : e->row != e->column && e->value < 0 ? "is negative"
            : could_be_matrix && !bsearch(&reverse, links->entries, links->count, sizeof *e, compare_places)
                ? "is one-way, against detailed balance"
                : NULL;
        if (fault)
            return refuse(failure, "%sthe link from %s to %s %s", place_of_entry(e, place),
                          state_name(links, e->row, from), state_name(links, e->column, to), fault);
    }
    return true;
}

// The worst distance of a row's or a column's sum from `target`, in units of what rounding allows.
static double misfit(const Links *links, bool by_columns, double target) {
    double *sum = zeroed(2 * links->states, sizeof *sum), *slack = sum + links->states, worst = 0;
    for (const Entry *e = links->entries; e < links->entries + links->count; e++) {
        sum[by_columns ? e->column : e->row] += e->value;
        slack[by_columns ? e->column : e->row] += rounding_of(links->precision, e->value) + 1e-10 * fabs(e->value);
    }
    for (size_t x = 0; x < links->states; x++)
        if (slack[x] > 0)
            worst = fmax(worst, fabs(sum[x] - target) / slack[x]); // a state with no entries is no evidence
    free(sum);
    return worst;
}

static bool sums_hold(const Links *links, double target, Direction *from) {
    const double by_rows = *from == FROM_COLUMNS ? INFINITY : misfit(links, false, target);
    const double by_columns = *from == FROM_ROWS ? INFINITY : misfit(links, true, target);
    if (fmin(by_rows, by_columns) > 1) return false;
    *from = by_rows <= 1 && by_rows <= 2 * by_columns + 1e-3 ? FROM_ROWS : FROM_COLUMNS;
    return true;
}

static bool classify(const Links *links, ChainKind *kind, Direction *from, Failure *failure) {
    bool diagonal = false, negative = false, above_one = false;
    for (const Entry *e = links->entries; e < links->entries + links->count; e++) {
        diagonal |= e->row == e->column && e->value != 0;
        negative |= e->value < 0;
        above_one |= e->value > 1;
    }
    if (*kind <= KIND_RATES && negative && sums_hold(links, 0, from)) *kind = KIND_RATES;
    const bool stochastic =
        (*kind == KIND_AUTO || *kind == KIND_PROBABILITIES) && !negative && sums_hold(links, 1, from);
    if (stochastic) *kind = KIND_PROBABILITIES;
    if (*kind == KIND_AUTO && diagonal)
        return refuse(
            failure, "it has a diagonal, and its %s sum to neither 0 nor 1: give --kind rates, probabilities or counts",
            *from == FROM_AUTO   ? "rows and columns"
            : *from == FROM_ROWS ? "rows"
                                 : "columns");
    if (*kind == KIND_AUTO) *kind = KIND_RATES;
    if (*kind != KIND_RATES && (negative || (*kind == KIND_PROBABILITIES && !stochastic && above_one)))
        return refuse(failure, "probabilities lie between 0 and 1, and counts are not negative: check --kind");
    if (*from == FROM_AUTO) *from = FROM_ROWS;
    return true;
}

// Also drops the zeros of an edge list.
static void orient(Links *links, Direction from) {
    size_t kept = 0;
    for (size_t i = 0; i < links->count; i++) {
        const Entry e = links->entries[i];
        if (e.value != 0) links->entries[kept++] = from == FROM_COLUMNS ? (Entry){e.column, e.row, e.line, e.value} : e;
    }
    links->count = kept;
    if (from == FROM_COLUMNS) sort_entries(links->entries, kept);
}

static bool make_chain(Input *input, Links *links, bool counts, teq_solver *solver, Failure *failure) {
    int64_t *row_start;
    int32_t *column;
    pattern_of(links, &row_start, &column);
    double *rate = zeroed(2 * links->count, sizeof *rate), *rounding = rate + links->count;
    for (size_t x = 0; x < links->states; x++) {
        double total = counts ? 0 : 1;
        for (int64_t at = row_start[x]; counts && at < row_start[x + 1]; at++) total += links->entries[at].value;
        for (int64_t at = row_start[x]; at < row_start[x + 1]; at++) {
            rate[at] = links->entries[at].value / total;
            rounding[at] = rounding_of(links->precision, links->entries[at].value) / fabs(links->entries[at].value);
            if ((size_t)column[at] != x) input->rate_rounding = fmax(input->rate_rounding, rounding[at]);
        }
    }
    free(links->entries); // a dense chain needs the room
    links->entries = NULL;
    links->count = 0;
    const teq_status status = teq_problem_chain(solver, (int32_t)links->states, row_start, column, rate, rounding,
                                                (const char *const *)links->names, &input->chain);
    free(row_start), free(column), free(rate);
    return status == TEQ_OK || refuse(failure, "%s", teq_error(solver));
}

bool read_chain(Input *input, Table *t, const Reading *reading, teq_solver *solver, Failure *failure) {
    static const char *const kinds[] = {"", "rates", "probabilities", "counts"};
    *input = (Input){.hash = t->hash, .stack = 1};
    ChainKind kind = reading->kind;
    Direction from = reading->from;
    Links links;
    bool read =
        find_links(&links, t, &reading->hints, check_rates, t, failure) && classify(&links, &kind, &from, failure);
    const size_t states = links.states;
    if (read) orient(&links, from);
    if (read && reading->largest_component) read = keep_largest_component(&links, NULL, solver, failure);
    if (read && (read = make_chain(input, &links, kind == KIND_COUNTS, solver, failure))) {
        input->discrete = kind != KIND_RATES;
        list_labels(input, &links);
        add_text(&input->description, "%s: %s of %s from %s, %zu states", t->format,
                 links.from_edges ? "a list" : "a matrix", kinds[kind],
                 from == FROM_ROWS ? "row to column" : "column to row", states);
        if (links.states < states)
            add_text(&input->description, ", of which the largest component has %zu", links.states);
    }
    free_links(&links);
    return read;
}
