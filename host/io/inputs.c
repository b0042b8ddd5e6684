// What the readers of users' systems share, and the simplest of them.
#include "io/inputs.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_SPARSE_SITES = 1 << 24 };

void free_input(Input *input) {
    free(input->description.text), free(input->labels.text), free(input->matrices), free(input->energy_offsets);
    teq_problem_free(input->chain);
    *input = (Input){0};
}

// Weights and conductances may each move by the factor e^(rounding / T).
void describe_rounding(Input *input, double lowest_temperature) {
    const double unseen = 1e-12, of_logarithm = input->energy_rounding / lowest_temperature + input->log_rounding;
    if (fmax(input->rate_rounding, of_logarithm) < unseen) return;
    const double of_levels = input->rate_rounding ? teq_problem_uncertainty(input->chain) : expm1(2 * of_logarithm);
    Text *text = &input->description;
    add_text(text, "; if its last digits are rounded, the uncertainty is up to %.1e %s, and ",
             input->rate_rounding ? input->rate_rounding : input->energy_rounding,
             input->rate_rounding ? "of a value" : "in an energy");
    if (of_levels < 1)
        add_text(text, "at most %.1e of a level", of_levels);
    else
        add_text(text, "may pass a factor of 2 in a level");
}

void list_labels(Input *input, const Links *links) {
    for (size_t i = 0; links->names && i < links->states; i++) add_text(&input->labels, "%s\n", links->names[i]);
}

bool read_potential(Input *input, Table *t, const Reading *reading, Failure *failure) {
    char place[32];
    *input = (Input){.hash = t->hash, .stack = t->stack, .rows = t->rows, .columns = t->columns};
    for (size_t i = 0; t->labels && i < 3 * t->rows; i++)
        if (isnan(t->values[i]))
            return refuse(failure, "%s: '%.40s' is not a finite number", place_of_row(t, i / 3, place),
                          t->labels[i / 3 * 2 + i % 3]);
    if (t->has_counts) return refuse(failure, "line %u: 3 cells, where the line before has 2", t->lines[0]);
    if (t->counting_row && t->values[0] == 0 && t->layout != LAYOUT_MATRIX && reading->hints.header == UNSET)
        return refuse(failure,
                      "line %u counts from 0, as a header of column numbers would: give --header yes or --header no",
                      t->lines[0]);
    if (t->sparse && t->rows * t->columns > MOST_SPARSE_SITES)
        return refuse(failure, "%zu by %zu sites pass the limit of %d", t->rows, t->columns, MOST_SPARSE_SITES);
    input->matrices = t->sparse ? zeroed(t->rows * t->columns, sizeof(double)) : t->values;
    t->values = NULL;
    for (size_t i = 0; i < t->entry_count; i++)
        input->matrices[t->entries[i].row * t->columns + t->entries[i].column] += t->entries[i].value;
    double largest = 0;
    for (size_t i = 0; i < t->stack * t->rows * t->columns; i++) largest = fmax(largest, fabs(input->matrices[i]));
    input->energy_rounding = rounding_of(t->precision, largest);
    add_text(&input->description, "%s: a potential of %zu by %zu sites", t->format, t->rows, t->columns);
    if (t->stack > 1) add_text(&input->description, ", %zu samples", t->stack);
    return true;
}

void pattern_of(const Links *links, int64_t **row_start, int32_t **column) {
    *row_start = zeroed(links->states + 1, sizeof **row_start);
    *column = zeroed(links->count, sizeof **column);
    for (size_t i = 0; i < links->count; i++) {
        (*row_start)[links->entries[i].row + 1]++;
        (*column)[i] = links->entries[i].column;
    }
    for (size_t x = 0; x < links->states; x++) (*row_start)[x + 1] += (*row_start)[x];
}

bool keep_largest_component(Links *links, int32_t *kept, teq_solver *solver, Failure *failure) {
    int64_t *row_start;
    int32_t *column, *index = kept ? kept : zeroed(links->states, sizeof *index);
    pattern_of(links, &row_start, &column);
    const bool found = teq_components(solver, (int32_t)links->states, row_start, column, index) == TEQ_OK;
    Links part = {.entries = zeroed(0, sizeof(Entry)), .precision = links->precision, .from_edges = links->from_edges};
    char number[NUMBER_SIZE];
    for (size_t x = 0; found && x < links->states; x++) {
        index[x] = index[x] == 0 ? (int32_t)part.states : -1;
        if (index[x] >= 0) APPEND(part.names, part.states) = formatted("%s", state_name(links, x, number));
    }
    for (size_t i = 0; found && i < links->count; i++) {
        const Entry *e = &links->entries[i];
        if (index[e->row] >= 0 && index[e->column] >= 0)
            APPEND(part.entries, part.count) = (Entry){index[e->row], index[e->column], e->line, e->value};
    }
    free_links(links);
    *links = part;
    free(row_start), free(column);
    if (!kept) free(index);
    return found || refuse(failure, "%s", teq_error(solver));
}
