// Sums are tried strictly first, as a slow chain's rows and columns differ very little.
#include "io/chain_sums.h"

#include <math.h>
#include <stdlib.h>

// What a sum may be off by, beside the rounding of its printed digits.
typedef struct {
    double of_entries; // relative to the sum of their sizes
    double least;      // with the rounding
} Slack;

static const Slack OF_DOUBLES = {1e-10, 0}, OF_FLOATS = {FLOAT_ERROR, 0}, OF_SUMMED_FLOATS = {1e-5, 0},
                   ON_THE_USERS_WORD = {1e-10, 0.01};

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

static bool sums_hold(const Links *links, double target, Slack slack, Direction *from) {
    const double by_rows = *from == FROM_COLUMNS ? INFINITY : misfit(links, FROM_ROWS, target, slack, false).excess;
    const double by_columns = *from == FROM_ROWS ? INFINITY : misfit(links, FROM_COLUMNS, target, slack, false).excess;
    if (fmin(by_rows, by_columns) > 1) return false;
    *from = by_rows <= 1 && by_rows <= 2 * by_columns + 1e-3 ? FROM_ROWS : FROM_COLUMNS;
    return true;
}

bool has_zero_sums(const Links *links) { return sums_hold(links, 0, OF_SUMMED_FLOATS, &(Direction){FROM_AUTO}); }

typedef struct {
    Links *links;
    bool diagonal, negative;
    Direction from;
} Evidence;

static bool sums_to(Evidence *e, double target) {
    if (sums_hold(e->links, target, OF_DOUBLES, &e->from)) return true;
    if (!sums_hold(e->links, target, e->diagonal ? OF_SUMMED_FLOATS : OF_FLOATS, &e->from)) return false;
    add_text(&e->links->notes, "; its sums are %g only as nearly as those of single floats", target);
    return true;
}

// Without a diagonal, the stays are what a row leaves over.
static bool check_probabilities(Evidence *e, Failure *failure) {
    if (e->diagonal && sums_hold(e->links, 1, ON_THE_USERS_WORD, &e->from)) {
        add_text(&e->links->notes, "; the stays are changed by up to %g, for sums of 1", ON_THE_USERS_WORD.least);
        return true;
    }
    const Misfit worst = misfit(e->links, e->from, 1, ON_THE_USERS_WORD, !e->diagonal);
    char number[NUMBER_SIZE];
    if (worst.excess > 1)
        return refuse(failure, "the probabilities in %s %s sum to %.6g, and not to 1: check --kind and --from",
                      e->from == FROM_COLUMNS ? "column" : "row", state_name(e->links, worst.state, number), worst.sum);
    add_text(&e->links->notes, "; the stays are filled in");
    return true;
}

static bool refuse_diagonal(const Evidence *e, Failure *failure) {
    return refuse(
        failure, "it has a diagonal, and its %s sum to neither 0 nor 1: give --kind rates, probabilities or counts%s%s",
        e->from == FROM_AUTO   ? "rows and columns"
        : e->from == FROM_ROWS ? "rows"
                               : "columns",
        e->negative ? "" : "; or --reversible, for raw counts",
        e->links->could_be_edges ? "; or --undirected, if each line is a link both ways" : "");
}

// A header's word gives way where the diagonal shows it to be loosely meant.
static ChainKind stated_kind(const Evidence *e, const Reading *reading, ChainKind named) {
    if (reading->hints.kind) return reading->hints.kind;
    if (reading->hints.undirected) return named == KIND_COUNTS ? KIND_COUNTS : KIND_RATES;
    return e->negative || (named == KIND_RATES && e->diagonal) ? KIND_AUTO : named;
}

bool classify_chain(Links *links, const Reading *reading, ChainKind named, ChainKind *kind, Direction *from,
                    Failure *failure) {
    Evidence e = {.links = links, .from = reading->from};
    EACH_ENTRY(entry, links) {
        e.diagonal |= entry->row == entry->column && entry->value != 0;
        e.negative |= entry->value < 0;
    }
    *kind = stated_kind(&e, reading, named);
    if (*kind > KIND_RATES && e.negative)
        return refuse(failure, "probabilities lie between 0 and 1, and counts are not negative: check --kind");
    const bool may_be_stochastic =
        !e.negative && (*kind == KIND_PROBABILITIES || !reading->hints.kind) && *kind != KIND_RATES;
    if (e.negative && sums_to(&e, 0))
        *kind = KIND_RATES;
    else if (may_be_stochastic && sums_to(&e, 1))
        *kind = KIND_PROBABILITIES;
    else if (*kind == KIND_PROBABILITIES && !check_probabilities(&e, failure))
        return false;
    if (*kind == KIND_AUTO && e.diagonal && (e.negative || !reading->reversible)) return refuse_diagonal(&e, failure);
    if (*kind == KIND_AUTO) *kind = e.diagonal ? KIND_COUNTS : KIND_RATES;
    *from = e.from ? e.from : FROM_ROWS;
    return true;
}
