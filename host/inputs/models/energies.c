// Reads the energies of all states, of spins or of a graph: a row, a column, or a stack of rows.
#include <math.h>
#include <string.h>

#include "inputs/models/inputs.h"

// Whether the first of two columns numbers the rows, from 0 or from 1.
static bool has_index(const Table *t) {
    if (t->sparse || t->columns != 2 || t->rows < 2 || t->values[0] > 1 || t->values[0] < 0) return false;
    for (size_t row = 0; row < t->rows; row++)
        if (cell_at(t, row, 0) != (double)row + (t->values[0] != 0)) return false;
    return true;
}

// As after pandas has sorted them by energy.
static bool is_shuffled(const Table *t) {
    double before = -INFINITY;
    for (size_t row = 0; t->row_names && t->columns == 1 && row < t->rows; row++) {
        const Number label = parse_number(t->row_names[row], strlen(t->row_names[row]));
        if (label.kind != CELL_NUMBER) return false;
        if (label.value <= before) return true;
        before = label.value;
    }
    return false;
}

// In a text file, several rows and columns could as well be one list that was wrapped.
static bool find_list(Input *input, Table *t, const Reading *reading, size_t *length, Failure *failure) {
    const bool has_rows_of_states = t->columns == reading->states && t->columns > 2;
    const bool is_stack = layout_of(t, &reading->hints) == LAYOUT_MATRIX || is_bare_array(t) || has_rows_of_states;
    if (t->stack > 1)
        return refuse(failure, "an array of energies has one axis, or two for a stack, and this has three");
    if (is_shuffled(t)) return refuse(failure, "its rows are numbered out of order: sort them by their state");
    if (!is_stack && has_index(t)) {
        drop_column(t, 0);
        add_text(&t->remarks.notes, "; its first column numbers the states");
    }
    if (t->rows > 1 && t->columns > 1 && !is_stack)
        return refuse(failure,
                      "it has %zu rows of %zu numbers: give one energy on each line, or --format matrix if each "
                      "row is a sample",
                      t->rows, t->columns);
    *length = t->columns == 1 ? t->rows : t->columns;
    input->stack = t->columns == 1 ? 1 : t->rows;
    if ((double)t->rows * (double)t->columns > MOST_FILE_BYTES / (double)sizeof(double))
        return refuse(failure, "as doubles, its energies pass the limit of %d GiB", (int)(MOST_FILE_BYTES >> 30));
    return true;
}

// `states` is a graph's, or 0 for spins.
static bool is_whole_list(size_t length, size_t states) {
    return states ? length == states : length > 1 && (length & (length - 1)) == 0;
}

static bool check_length(const Table *t, size_t length, size_t states, Failure *failure) {
    if (is_whole_list(length, states)) return true;
    const char *advice =
        t->lines && is_whole_list(length - 1, states) ? "; if the first is a header, give --header yes" : "";
    if (!states) return refuse(failure, "N spins have 2^N energies, and it has %zu%s", length, advice);
    return refuse(failure, "the moves are between the states 0 to %zu, and it has %zu energies for each sample%s",
                  states - 1, length, advice);
}

bool read_energies(Input *input, Table *t, const Reading *reading, teq_solver *solver, Failure *failure) {
    (void)solver;
    *input = (Input){.hash = t->hash};
    size_t length;
    if (!has_only_numbers(t, failure) || !check_sides(t, t->rows, failure) ||
        !find_list(input, t, reading, &length, failure) || !check_length(t, length, reading->states, failure))
        return false;
    input->sides = (Sides){1, {length}};
    input->size = reading->states ? length : (size_t)__builtin_ctzll(length);
    take_energies(input, t);
    add_text(&input->description, "%s: the energies of %zu %s", t->format, input->size,
             reading->states ? "states" : "spins");
    if (input->stack > 1) add_text(&input->description, ", %zu samples", input->stack);
    join_remarks(&input->remarks, &t->remarks);
    return true;
}
