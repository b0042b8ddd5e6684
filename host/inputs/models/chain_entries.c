// Repairs a chain's entries as they were saved.
// Each step leaves the entries sorted, and notes what it changed.
#include "inputs/models/chain_entries.h"

#include <math.h>
#include <stdlib.h>

#include "inputs/models/chain_sums.h"

#define DUST 1e-11         // of the largest entry
enum { DUST_SPREAD = 10 }; // the positive dust may be this much larger than the negative

bool refuse_link(const Links *links, const Entry *e, const char *fault, Failure *failure) {
    char place[NUMBER_SIZE], from[NUMBER_SIZE], to[NUMBER_SIZE];
    return refuse(failure, "%sthe link from %s to %s %s", place_of_entry(e, place), state_name(links, e->row, from),
                  state_name(links, e->column, to), fault);
}

// The extremes of the entries, and 0.
typedef struct {
    double least_link, most_link, least_diagonal, largest_size;
    bool has_gaps;
} Extremes;

static Extremes extremes_of(const Links *links) {
    Extremes x = {0};
    EACH_ENTRY(e, links) {
        double *least = e->row == e->column ? &x.least_diagonal : &x.least_link;
        if (e->value < *least) *least = e->value;
        if (e->row != e->column && e->value > x.most_link) x.most_link = e->value;
        if (fabs(e->value) > x.largest_size) x.largest_size = fabs(e->value);
        x.has_gaps |= isnan(e->value);
    }
    return x;
}

static void undo_laplacian(Links *links, Extremes *x) {
    if (x->most_link >= DUST * x->largest_size || -x->least_link < DUST * x->largest_size || !has_zero_sums(links))
        return;
    EACH_ENTRY(e, links) e->value = -e->value;
    *x = extremes_of(links);
    add_text(&links->remarks.notes, "; it is a Laplacian, whose sign is reversed");
}

// A generator's diagonal is negative by right, however small a trap's entry is.
static void clear_dust(Links *links, const Extremes *x) {
    const double dust = DUST * x->largest_size;
    const double worst = -x->least_diagonal < dust ? -fmin(x->least_link, x->least_diagonal) : -x->least_link;
    if (worst == 0 || worst >= dust) return;
    EACH_ENTRY(e, links)
        if (fabs(e->value) <= DUST_SPREAD * worst) e->value = 0;
    add_text(&links->remarks.notes, "; entries up to %.1e are taken as 0, as one is %.1e", DUST_SPREAD * worst, -worst);
}

// Their rows or columns are 0/0.
static void drop_unvisited_states(Links *links) {
    struct {
        size_t gaps_in_row, gaps_in_column;
        bool is_linked;
    } *state = zeroed(links->states, sizeof *state);
    EACH_ENTRY(e, links) {
        state[e->row].gaps_in_row += isnan(e->value) != 0;
        state[e->column].gaps_in_column += isnan(e->value) != 0;
        if (fabs(e->value) > 0) state[e->row].is_linked = state[e->column].is_linked = true;
    }
    int32_t *index = zeroed(links->states, sizeof *index);
    size_t kept = 0;
    for (size_t x = 0; x < links->states; x++) {
        const bool all_gaps = state[x].gaps_in_row == links->states || state[x].gaps_in_column == links->states;
        index[x] = all_gaps && !state[x].is_linked ? -1 : (int32_t)kept++;
    }
    if (kept < links->states) {
        add_text(&links->remarks.notes, "; %zu states that have only NaN, and that nothing enters, are dropped",
                 links->states - kept);
        keep_states(links, index);
    }
    free(state), free(index);
}

static bool clear_gaps(Links *links, Failure *failure) {
    size_t gaps = 0;
    drop_unvisited_states(links);
    EACH_ENTRY(e, links) {
        const Entry *back = isnan(e->value) ? find_entry(links, e->column, e->row) : NULL;
        if (isnan(e->value) && !links->is_labelled && !(back && isnan(back->value)))
            return refuse_link(links, e, "is not a finite number, and its way back is one", failure);
    }
    EACH_ENTRY(e, links)
        if (isnan(e->value)) e->value = 0, gaps++;
    if (gaps) add_text(&links->remarks.notes, "; %zu gaps are taken as no entry", gaps);
    return true;
}

bool tidy_chain(Links *links, Failure *failure) {
    if (links->states > 2 * links->count + (1 << 20))
        return refuse(failure, "%zu states with %zu entries cannot be connected", links->states, links->count);
    sort_entries(links->entries, links->count);
    EACH_ENTRY(e, links)
        if (e > links->entries && e[-1].row == e->row && e[-1].column == e->column)
            return refuse_link(links, e, "is listed twice", failure);
    Extremes extremes = extremes_of(links);
    undo_laplacian(links, &extremes);
    clear_dust(links, &extremes);
    if (extremes.has_gaps && !clear_gaps(links, failure)) return false;
    EACH_ENTRY(e, links)
        if (e->row != e->column && e->value < 0) return refuse_link(links, e, "is negative", failure);
    return true;
}

// Returns how many links lacked a way back.
static size_t add_returns(Links *links, double share_of_value) {
    Entry *added = NULL;
    size_t count = 0;
    EACH_ENTRY(e, links)
        if (!find_entry(links, e->column, e->row))
            APPEND(added, count) = (Entry){e->column, e->row, e->line, share_of_value * e->value};
    if (count == 0) return 0;
    links->entries = must_have(realloc(links->entries, (links->count + count) * sizeof(Entry)));
    for (size_t i = 0; i < count; i++) links->entries[links->count++] = added[i];
    sort_entries(links->entries, links->count);
    free(added);
    return count;
}

bool mirror_links(Links *links, Failure *failure) {
    EACH_ENTRY(e, links) {
        const Entry *back = find_entry(links, e->column, e->row);
        if (back && fabs(back->value - e->value) > 1e-12 * fabs(e->value))
            return refuse_link(links, e->line > back->line ? e : back,
                               "has another value than its way back, against --undirected", failure);
    }
    add_returns(links, 1);
    add_text(&links->remarks.notes, "; each link goes both ways");
    return true;
}

size_t add_zero_returns(Links *links) { return add_returns(links, 0); }
