// Tells rates, probabilities and counts apart by the sums of their rows and columns.
// The strictest sums decide, as a slow chain's rows and columns differ very little.
#include "inputs/models/chain_sums.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

// What a sum may be off by, beside the rounding of its printed digits.
typedef struct {
    double of_entries; // relative to the sum of their sizes
    double least;      // with the rounding
} Slack;

static const Slack OF_DOUBLES = {1e-10, 0}, OF_FLOATS = {FLOAT_ERROR, 0}, OF_SUMMED_FLOATS = {1e-5, 0},
                   ON_THE_USERS_WORD = {1e-10, 0.01};

enum { CLEARLY = 10 };              // times as exact
#define OF_A_SUM (16 * DBL_EPSILON) // relative: how exact any sum of doubles is taken to be

// Of the row or column that is furthest off.
typedef struct {
    double excess; // in units of what is allowed
    double sum;
    size_t state;
} Misfit;

// A state with no entries is no evidence. With `at_most`, nor is a sum that falls short.
static Misfit misfit(const Links *links, Direction from, double target, Slack slack, bool at_most) {
    double *sum = zeroed(2 * links->states, sizeof *sum), *allowed = sum + links->states;
    EACH_ENTRY(e, links) {
        const int32_t x = from == FROM_COLUMNS ? e->column : e->row;
        sum[x] += e->value;
        allowed[x] += rounding_of(links->precision, e->value) + slack.of_entries * fabs(e->value);
    }
    Misfit worst = {0};
    for (size_t x = 0; x < links->states; x++) {
        if (allowed[x] == 0) continue;
        const double excess = (at_most ? sum[x] - target : fabs(sum[x] - target)) / fmax(allowed[x], slack.least);
        if (excess > worst.excess) worst = (Misfit){excess, sum[x], x};
    }
    free(sum);
    return worst;
}

// Sets `from` to the one direction in which they do. If they do in both, it is left as it is.
static bool sums_hold(const Links *links, double target, Slack slack, Direction *from) {
    const bool by_rows = *from != FROM_COLUMNS && misfit(links, FROM_ROWS, target, slack, false).excess <= 1;
    const bool by_columns = *from != FROM_ROWS && misfit(links, FROM_COLUMNS, target, slack, false).excess <= 1;
    if (by_rows != by_columns) *from = by_rows ? FROM_ROWS : FROM_COLUMNS;
    return by_rows || by_columns;
}

bool has_zero_sums(const Links *links) { return sums_hold(links, 0, OF_SUMMED_FLOATS, &(Direction){FROM_AUTO}); }

typedef struct {
    const Links *links;
    Remarks *remarks;
    bool diagonal, negative;
    Direction from;
    double sum; // of each row or column; NaN if there is none
} Evidence;

static bool sums_to(Evidence *e, double target) {
    Direction as_floats = e->from;
    if (!sums_hold(e->links, target, e->diagonal ? OF_SUMMED_FLOATS : OF_FLOATS, &as_floats)) return false;
    const bool as_doubles = sums_hold(e->links, target, OF_DOUBLES, &e->from);
    if (!as_doubles) e->from = as_floats;
    if (!as_doubles) add_text(&e->remarks->notes, "; its sums are %g only as nearly as those of single floats", target);
    e->sum = target;
    return true;
}

// Both directions sum to e->sum, as where hops are rare beside the rounding of the stays. The right one does so more
// exactly, unless the stays have lost all trace of the hops. Either gives the same levels if each state is left as
// fast.
static bool settle_direction(Evidence *e, const Reading *reading, Failure *failure) {
    struct {
        double stay, along_row, along_column, rounding;
    } *state = zeroed(e->links->states, sizeof *state);
    EACH_ENTRY(entry, e->links) {
        if (entry->row == entry->column) {
            state[entry->row].stay = entry->value;
            continue;
        }
        const double rounding = rounding_of(e->links->precision, entry->value) + OF_DOUBLES.of_entries * entry->value;
        state[entry->row].along_row += entry->value;
        state[entry->column].along_column += entry->value;
        state[entry->row].rounding += rounding;
        state[entry->column].rounding += rounding;
    }
    double by_rows = 0, by_columns = 0;
    bool exits_differ = false;
    for (size_t x = 0; x < e->links->states; x++) {
        if (state[x].along_row == 0 && state[x].along_column == 0) continue;
        const double left_over = e->sum - state[x].stay, noise = OF_A_SUM * fabs(state[x].stay);
        by_rows += fabs(state[x].along_row - left_over) + noise;
        by_columns += fabs(state[x].along_column - left_over) + noise;
        exits_differ |= fabs(state[x].along_row - state[x].along_column) > state[x].rounding;
    }
    free(state);
    const bool has_one_level = e->links->states == 2 && reading->wants_only_levels; // the sum of its two rates
    e->from = CLEARLY * by_columns < by_rows ? FROM_COLUMNS : FROM_ROWS;
    e->remarks->is_revised |= e->from == FROM_COLUMNS && exits_differ;
    return e->from == FROM_COLUMNS || CLEARLY * by_rows < by_columns || !exits_differ || has_one_level ||
           refuse(failure,
                  "its rows and its columns both sum to %g, and give different levels: give --from rows or "
                  "--from columns, for where moves start",
                  e->sum);
}

// Without a diagonal, the stays are what a row leaves over.
static bool check_probabilities(Evidence *e, Failure *failure) {
    if (e->diagonal && sums_hold(e->links, 1, ON_THE_USERS_WORD, &e->from)) {
        e->sum = 1;
        add_text(&e->remarks->notes, "; the stays are changed by up to %g, for sums of 1", ON_THE_USERS_WORD.least);
        return true;
    }
    const Misfit worst = misfit(e->links, e->from, 1, ON_THE_USERS_WORD, !e->diagonal);
    char number[NUMBER_SIZE];
    if (worst.excess > 1)
        return refuse(failure, "the probabilities in %s %s sum to %.6g, and not to 1: check --kind and --from",
                      e->from == FROM_COLUMNS ? "column" : "row", state_name(e->links, worst.state, number), worst.sum);
    add_text(&e->remarks->notes, "; the stays are filled in");
    return true;
}

static bool refuse_diagonal(const Evidence *e, Failure *failure) {
    static const char *const lines[] = {
        [FROM_AUTO] = "rows and columns", [FROM_ROWS] = "rows", [FROM_COLUMNS] = "columns"};
    return refuse(
        failure, "it has a diagonal, and its %s sum to neither 0 nor 1: give --kind rates, probabilities or counts%s",
        lines[e->from], e->links->could_be_edges ? "; or --undirected, if each line is a link both ways" : "");
}

// A header's word gives way where the diagonal shows it to be loosely meant.
static ChainKind stated_kind(const Evidence *e, const Reading *reading, ChainKind named) {
    if (reading->hints.kind) return reading->hints.kind;
    if (reading->hints.undirected) return named == KIND_COUNTS ? KIND_COUNTS : KIND_RATES;
    return e->negative || (named == KIND_RATES && e->diagonal) ? KIND_AUTO : named;
}

// Names that say one direction, above sums that show the other.
static bool check_named_direction(const Evidence *e, Failure *failure) {
    const double target = e->negative ? 0 : 1;
    Direction by_sums = FROM_AUTO;
    if (!e->diagonal || !sums_hold(e->links, target, OF_SUMMED_FLOATS, &by_sums) || !by_sums || by_sums == e->from)
        return true;
    return refuse(failure,
                  "by its names moves start in its %s, and by its sums in its %s: give --from rows or --from columns",
                  e->from == FROM_ROWS ? "rows" : "columns", by_sums == FROM_ROWS ? "rows" : "columns");
}

static bool classify(ChainForm *form, const Links *links, const Reading *reading, const Claims *claims,
                     Remarks *remarks, Failure *failure) {
    Evidence e = {links, remarks, .from = reading->from ? reading->from : claims->from, .sum = NAN};
    EACH_ENTRY(entry, links) {
        e.diagonal |= entry->row == entry->column && entry->value != 0;
        e.negative |= entry->value < 0;
    }
    ChainKind kind = stated_kind(&e, reading, claims->kind);
    *form = (ChainForm){.from = e.from};
    if (claims->from && !reading->from && !check_named_direction(&e, failure)) return false;
    if (kind > KIND_RATES && e.negative)
        return refuse(failure, "probabilities lie between 0 and 1, and counts are not negative: check --kind");
    const bool may_be_stochastic =
        !e.negative && (kind == KIND_PROBABILITIES || !reading->hints.kind) && kind != KIND_RATES;
    if (e.negative && sums_to(&e, 0))
        kind = KIND_RATES;
    else if (may_be_stochastic && sums_to(&e, 1))
        kind = KIND_PROBABILITIES;
    else if (kind == KIND_PROBABILITIES && !check_probabilities(&e, failure))
        return false;
    form->could_be_counts = kind == KIND_AUTO && e.diagonal && !e.negative;
    if (kind == KIND_AUTO && e.diagonal && (e.negative || !reading->reversible)) return refuse_diagonal(&e, failure);
    if (kind == KIND_AUTO) kind = e.diagonal ? KIND_COUNTS : KIND_RATES;
    if (!e.from && !isnan(e.sum) && !settle_direction(&e, reading, failure)) return false;
    *form = (ChainForm){kind, e.from ? e.from : FROM_ROWS, false};
    return true;
}

// Whether the file's names make another chain of it than its numbers alone would.
static bool do_claims_matter(const ChainForm *form, const Links *links, const Reading *reading, const Claims *claims) {
    if (claims->from == FROM_COLUMNS && !reading->from) return true;
    if (!claims->kind && !claims->from) return false;
    ChainForm bare;
    Remarks remarks = {0};
    Failure ignored;
    const bool is_read = classify(&bare, links, reading, &(Claims){0}, &remarks, &ignored);
    free_remarks(&remarks);
    return is_read && (bare.kind != form->kind || bare.from != form->from);
}

bool classify_chain(ChainForm *form, Links *links, const Reading *reading, const Claims *claims, Failure *failure) {
    if (!classify(form, links, reading, claims, &links->remarks, failure)) return false;
    links->remarks.is_revised |= do_claims_matter(form, links, reading, claims);
    return true;
}
