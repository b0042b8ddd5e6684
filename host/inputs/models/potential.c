// Reads the energies of a walk: a matrix of them, or a list of points.
#include <math.h>
#include <string.h>

#include "inputs/models/inputs.h"
#include "inputs/models/points.h"
#include "inputs/table/margins.h"
#include "support/labels.h"

// As a DataFrame has x beside the columns F and dF. An index of whole numbers may be a mere count.
static bool has_coordinate_as_index(const Table *t) {
    if (!t->row_names || !t->column_names || t->columns < 2 || !isnan(label_of(t->column_names[0], 0).number))
        return false;
    bool has_fraction = false;
    for (size_t row = 0; row < t->rows; row++) {
        const double x = label_of(t->row_names[row], row).number;
        if (isnan(x)) return false;
        has_fraction |= x != floor(x);
    }
    return has_fraction;
}

static void keep_index_and_first_column(Table *t) {
    double *values = zeroed(2 * t->rows, sizeof *values);
    for (size_t row = 0; row < t->rows; row++) {
        values[2 * row] = label_of(t->row_names[row], row).number;
        values[2 * row + 1] = cell_at(t, row, 0);
    }
    t->precision = precision_of_column(t, 0);
    t->remarks.is_revised = true;
    replace_values(t, values, t->rows, 2);
}

// With or without a unit.
static bool names_energy(const Table *t, size_t column) {
    if (!t->column_names || column >= t->columns) return false;
    Token name = {t->column_names[column], strcspn(t->column_names[column], "([/"), false};
    while (name.length && name.text[name.length - 1] == ' ') name.length--;
    return IS_ONE_OF(name, "F", "G", "U", "energy", "free energy", "free_energy", "pmf", "fes");
}

// The first such column that is no coordinate, or the number of columns.
static size_t find_named_energy(const Table *t) {
    size_t column = t->column_names ? apparent_coordinates(t) : t->columns;
    while (column < t->columns && !names_energy(t, column)) column++;
    return column;
}

static bool check_place_of_energy(const Table *t, size_t column, Failure *failure) {
    const size_t named = names_energy(t, column) ? t->columns : find_named_energy(t);
    return named == t->columns ||
           refuse(failure, "the energy of a point must come straight after its coordinates: move the column '%.40s'",
                  t->column_names[named]);
}

static bool find_coordinates_of_points(Table *t, size_t *coordinates, Failure *failure) {
    if (has_coordinate_as_index(t)) {
        if (!check_place_of_energy(t, 0, failure)) return false;
        keep_index_and_first_column(t);
    }
    *coordinates = t->sparse ? 1 : count_coordinates(t);
    return check_place_of_energy(t, *coordinates, failure);
}

// For a table that would otherwise be taken as a matrix.
static bool check_for_coordinates(const Table *t, Failure *failure) {
    enum { MOST_NAMED_COLUMNS = 5 }; // more may be lettered from A to F
    static const char *const suspect[] = {"index looks", "first column looks", "first two columns look",
                                          "first three columns look"};
    static const char advice[] = "give --format points, or --format matrix if every cell is a site";
    const size_t apparent = apparent_coordinates(t);
    if (apparent || has_coordinate_as_index(t))
        return refuse(failure, "its %s like coordinates: %s", suspect[apparent], advice);
    if (t->columns > 1 && t->columns <= MOST_NAMED_COLUMNS && find_named_energy(t) < t->columns)
        return refuse(failure, "its header names one column as the energy: %s", advice);
    return !has_coordinates_on_edges(t) ||
           refuse(failure, "its first row and column look like coordinates: put a name in their corner, or give "
                           "--format matrix if every cell is a site");
}

// How many columns come before the energy, or 0 for a matrix.
static bool find_coordinates(Table *t, const Hints *hints, size_t *coordinates, Failure *failure) {
    const TableLayout layout = layout_of(t, hints);
    const bool is_plot = t->claims.plots_its_values || strcmp(t->ending, ".xvg") == 0;
    *coordinates = layout == LAYOUT_MATRIX ? 0 : (size_t)t->claims.coordinates;
    if (*coordinates && (strcmp(t->ending, ".grad") == 0 || strcmp(t->ending, ".count") == 0))
        return refuse(failure, "a grid named %s holds no free energy: give the .pmf", t->ending);
    if (*coordinates || layout == LAYOUT_MATRIX) return true;
    if (layout == LAYOUT_POINTS || (is_plot && t->columns == 2))
        return find_coordinates_of_points(t, coordinates, failure);
    if (is_plot)
        return refuse(failure, "a plot of %zu columns is no single curve: give --format points or --format matrix",
                      t->columns);
    return check_for_coordinates(t, failure);
}

static bool check_matrix(const Table *t, const Hints *hints, Failure *failure) {
    char place[32];
    for (size_t i = 0; !t->sparse && i < t->stack * t->rows * t->columns; i++)
        if (isnan(t->values[i]))
            return refuse(failure,
                          "%s: cell %zu is missing, or not a finite number; inf marks a site that cannot be entered",
                          place_of_row(t, i / t->columns % t->rows, place), i % t->columns + 1);
    if (t->counting_row && t->values[0] == 0 && t->layout != LAYOUT_MATRIX && hints->header == UNSET)
        return refuse(failure,
                      "line %u counts from 0, as a header of column numbers would: give --header yes or --header no",
                      t->lines[0]);
    if (t->empty_line)
        return refuse(failure,
                      "line %u is an empty row within the potential: fill in its missing values, or delete it "
                      "if its neighbours are joined",
                      t->empty_line);
    return t->rows * t->columns <= MOST_SITES ||
           refuse(failure, "%zu by %zu sites pass the limit of %d", t->rows, t->columns, MOST_SITES);
}

// A site of infinite energy cannot be entered.
static bool find_walls(Input *input, Table *t, Failure *failure) {
    size_t walls = 0;
    for (size_t i = 0; !t->sparse && i < t->stack * t->rows * t->columns; i++) {
        walls += t->values[i] == INFINITY;
        if (t->values[i] == -INFINITY)
            return refuse(failure, "a site has the energy -inf, which is not a finite number");
    }
    input->has_walls = walls > 0;
    if (walls) add_text(&t->remarks.notes, "; %zu sites have the energy inf, and cannot be entered", walls);
    return !walls || input->stack == 1 ||
           refuse(failure, "the samples of a stack share their sites, so none may be inf: give each a file of its own");
}

static bool find_boundary(Input *input, Table *t, Choice asked, size_t coordinates, Failure *failure) {
    const size_t periodic = coordinates ? (size_t)t->claims.periodic : 0;
    input->periodic = asked ? asked == YES : periodic > 0;
    if (asked || periodic == 0) return true;
    add_text(&t->remarks.notes, "; its boundary is periodic");
    return periodic >= coordinates ||
           refuse(failure, "only some of its variables are periodic, and a walk has one boundary: give --boundary");
}

// An axis that is not the lattice's counts the samples.
static bool find_sides(Input *input, const Table *t, const Reading *reading, size_t coordinates, Failure *failure) {
    const bool is_line = t->rows == 1 || t->columns == 1;
    input->sides = sides_of_matrix(t->rows, t->columns);
    if (reading->dimensions == 3 || coordinates == 3) {
        input->sides = (Sides){3, {t->stack, t->rows, t->columns}};
        input->stack = 1;
        return t->stack > 1 || coordinates == 3 ||
               refuse(failure, "--dim 3 needs a .npy array with three axes, and more than one layer");
    }
    if (reading->dimensions != 1) return true;
    input->sides = (Sides){1, {is_line ? t->rows * t->columns : t->columns}};
    if (is_line) return true;
    input->stack = t->rows;
    return (t->stack == 1 && (is_bare_array(t) || reading->hints.layout == LAYOUT_MATRIX)) ||
           refuse(
               failure,
               "--dim 1 needs a row or a column; or for a sample in each row, a .npy with two axes or --format matrix");
}

bool read_potential(Input *input, Table *t, const Reading *reading, teq_solver *solver, Failure *failure) {
    (void)solver;
    *input = (Input){.hash = t->hash, .stack = t->stack};
    size_t coordinates;
    if (!drop_totals(t, failure) || !has_only_numbers(t, failure) || !check_sides(t, t->rows, failure) ||
        !find_coordinates(t, &reading->hints, &coordinates, failure) ||
        !(coordinates ? place_points(t, coordinates, failure) : check_matrix(t, &reading->hints, failure)) ||
        !find_boundary(input, t, reading->periodic, coordinates, failure) ||
        !find_sides(input, t, reading, coordinates, failure) || !find_walls(input, t, failure))
        return false;
    t->remarks.is_revised |= coordinates && !reading->hints.layout && !t->is_typed && !input->periodic;
    take_energies(input, t);
    add_text(&input->description, "%s: a potential of", t->format);
    for (int axis = 0; axis < input->sides.axes; axis++) {
        const size_t length = input->sides.length[axis];
        add_text(&input->description, "%s %zu", axis ? " by" : "", length);
        if (length > input->size) input->size = length;
    }
    add_text(&input->description, " sites");
    if (input->stack > 1) add_text(&input->description, ", %zu samples", input->stack);
    join_remarks(&input->remarks, &t->remarks);
    return true;
}
