// The values come as a list in the order of the states, as an array with a walk's sides, or each beside its state.
#include "inputs/models/observable_file.h"

#include <stdlib.h>
#include <string.h>

#include "support/labels.h"

static Sides sides_of_table(const Table *t) {
    if (t->stack > 1) return (Sides){3, {t->stack, t->rows, t->columns}};
    return t->rows == 1 || t->columns == 1 ? (Sides){1, {t->rows * t->columns}} : sides_of_matrix(t->rows, t->columns);
}

bool read_observable(ObservableFile *file, Table *t, Failure *failure) {
    *file = (ObservableFile){.hash = t->hash};
    if (!has_only_numbers(t, failure) || !check_sides(t, t->rows, failure)) return false;
    if ((double)t->rows * (double)t->columns > MOST_FILE_BYTES / (double)sizeof(double))
        return refuse(failure, "as doubles, its values pass the limit of %d GiB", (int)(MOST_FILE_BYTES >> 30));
    file->sides = sides_of_table(t);
    char *const *names = t->columns == 1 ? t->row_names : t->rows == 1 ? t->column_names : NULL;
    if (names) file->keys = zeroed(file->sides.length[0], sizeof *file->keys);
    for (size_t i = 0; names && i < file->sides.length[0]; i++) file->keys[i] = formatted("%s", names[i]);
    Input dense = {.stack = 1, .sides = file->sides};
    take_energies(&dense, t);
    file->values = dense.matrices;
    return true;
}

void free_observable(ObservableFile *file) {
    for (size_t i = 0; file->keys && i < file->sides.length[0]; i++) free(file->keys[i]);
    free(file->keys), free(file->values);
    *file = (ObservableFile){0};
}

static const char *name_of_state(Naming naming, uint64_t state, char number[NUMBER_SIZE]) {
    *write_count(number, state) = 0;
    return naming.labels ? naming.labels[state] : number;
}

// As pandas and R number rows that have no names of their own.
static bool keys_only_count(const ObservableFile *file) {
    const size_t count = file->sides.length[0];
    return labels_count_from(file->keys, count, 0) || labels_count_from(file->keys, count, 1);
}

static bool match_keys(const ObservableFile *file, Naming naming, double *values, Failure *failure) {
    const size_t count = file->sides.length[0];
    Label *sorted = sorted_labels(file->keys, count);
    char number[NUMBER_SIZE];
    bool is_matched = true;
    for (size_t i = 1; is_matched && i < count; i++)
        if (compare_labels(&sorted[i - 1], &sorted[i]) == 0)
            is_matched = refuse(failure, "it has two values for '%.80s'", file->keys[sorted[i].place]);
    for (uint64_t state = 0; is_matched && state < naming.states; state++) {
        const char *name = name_of_state(naming, state, number);
        const Label wanted = label_of(name, 0), *found = bsearch(&wanted, sorted, count, sizeof wanted, compare_labels);
        if (found) values[state] = file->values[found->place];
        is_matched = found || refuse(failure, "it has no value for the state '%.80s'", name);
    }
    free(sorted);
    return is_matched;
}

// The states that were kept of a matrix or a lattice have their former places as their labels.
static bool take_by_label(const ObservableFile *file, Naming naming, double *values) {
    for (uint64_t state = 0, place; state < naming.states; state++) {
        if (!parse_count(naming.labels[state], &place) || place >= count_entries(file->sides)) return false;
        values[state] = file->values[place];
    }
    return true;
}

static bool take_in_order(const ObservableFile *file, Naming naming, Sides lattice, double *values, Failure *failure) {
    const size_t count = count_entries(file->sides), sites = lattice.axes ? count_entries(lattice) : naming.states;
    if (file->sides.axes > 1 && !are_same_sides(file->sides, lattice))
        return refuse(failure, "it is an array of %zu values: give one on each line%s", count,
                      lattice.axes ? ", or an array with the potential's sides" : "");
    if (count == naming.states) {
        memcpy(values, file->values, count * sizeof *values);
        return true;
    }
    const bool may_have_more = naming.labels && (lattice.axes ? count == sites : naming.where && count > sites);
    if (may_have_more && take_by_label(file, naming, values)) return true;
    return refuse(failure, "it has %zu values, and there are %zu states%s", count, sites,
                  count == sites + 1 ? "; if the first is a header, make that a word" : "");
}

static bool take_values(const ObservableFile *file, Naming naming, Sides lattice, double *values, Failure *failure) {
    if (!file->keys) return take_in_order(file, naming, lattice, values, failure);
    if (!keys_only_count(file)) return match_keys(file, naming, values, failure);
    return (naming.labels && match_keys(file, naming, values, failure)) ||
           take_in_order(file, naming, lattice, values, failure);
}

// Two columns of numbers, of which the first names the states.
static ObservableFile keyed_by_first_column(const ObservableFile *pairs) {
    const size_t count = pairs->sides.length[0];
    const ObservableFile file = {0, {1, {count}}, zeroed(count, sizeof(double)), zeroed(count, sizeof(char *))};
    for (size_t i = 0; i < count; i++) {
        file.keys[i] = formatted("%.15g", pairs->values[2 * i]);
        file.values[i] = pairs->values[2 * i + 1];
    }
    return file;
}

bool values_for_states(const ObservableFile *file, Naming naming, Sides lattice, double *values, Failure *failure) {
    const bool has_pairs = file->sides.axes == 2 && file->sides.length[1] == 2 && !are_same_sides(file->sides, lattice);
    if (!has_pairs) return take_values(file, naming, lattice, values, failure);
    ObservableFile keyed = keyed_by_first_column(file);
    const bool is_taken = take_values(&keyed, naming, lattice, values, failure);
    free_observable(&keyed);
    return is_taken;
}
