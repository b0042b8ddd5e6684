// Reads the energies of a walk: a matrix of them, or a list of points.
#include <math.h>
#include <string.h>

#include "io/inputs.h"
#include "io/margins.h"
#include "io/points.h"

// How many columns come before the energy, or 0 for a matrix.
static bool find_coordinates(const Table *t, const Hints *hints, size_t *coordinates, Failure *failure) {
    const TableLayout layout = layout_of(t, hints);
    const bool is_plot = t->claims.plots_its_values || strcmp(t->ending, ".xvg") == 0;
    *coordinates = layout == LAYOUT_MATRIX ? 0 : (size_t)t->claims.coordinates;
    if (*coordinates || layout == LAYOUT_MATRIX) return true;
    if (layout == LAYOUT_POINTS || (is_plot && t->columns == 2)) {
        *coordinates = t->columns - 1;
        return *coordinates || refuse(failure, "points need a coordinate before their energy");
    }
    if (is_plot)
        return refuse(failure, "a plot of %zu columns is no single curve: give --format points or --format matrix",
                      t->columns);
    return !looks_like_points(t) ||
           refuse(
               failure,
               "its first column%s like coordinates: give --format points, or --format matrix if every cell is a site",
               t->columns == 3 ? "s look" : " looks");
}

static bool check_matrix(const Table *t, const Hints *hints, Failure *failure) {
    if (t->counting_row && t->values[0] == 0 && t->layout != LAYOUT_MATRIX && hints->header == UNSET)
        return refuse(failure,
                      "line %u counts from 0, as a header of column numbers would: give --header yes or --header no",
                      t->lines[0]);
    return t->rows * t->columns <= MOST_SITES ||
           refuse(failure, "%zu by %zu sites pass the limit of %d", t->rows, t->columns, MOST_SITES);
}

static bool find_boundary(Input *input, Table *t, Choice asked, size_t coordinates, Failure *failure) {
    const size_t periodic = coordinates ? (size_t)t->claims.periodic : 0;
    input->periodic = asked ? asked == YES : periodic > 0;
    if (asked || periodic == 0) return true;
    add_text(&t->notes, "; its boundary is periodic");
    return periodic >= coordinates ||
           refuse(
               failure,
               "one of its variables is periodic and the other is not, and a walk has one boundary: give --boundary");
}

// An axis that is not the lattice's counts the samples.
static bool find_sides(Input *input, const Table *t, const Reading *reading, Failure *failure) {
    const bool is_line = t->rows == 1 || t->columns == 1;
    input->sides = sides_of_matrix(t->rows, t->columns);
    if (reading->dimensions == 3) {
        input->sides = (Sides){3, {t->stack, t->rows, t->columns}};
        input->stack = 1;
        return t->stack > 1 || refuse(failure, "--dim 3 needs a .npy array with three axes, and more than one layer");
    }
    if (reading->dimensions != 1) return true;
    input->sides = (Sides){1, {is_line ? t->rows * t->columns : t->columns}};
    if (is_line) return true;
    input->stack = t->rows;
    return (t->stack == 1 && (!t->lines || reading->hints.layout == LAYOUT_MATRIX)) ||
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
        !find_boundary(input, t, reading->periodic, coordinates, failure) || !find_sides(input, t, reading, failure))
        return false;
    take_energies(input, t);
    add_text(&input->description, "%s: a potential of", t->format);
    for (int axis = 0; axis < input->sides.axes; axis++) {
        const size_t length = input->sides.length[axis];
        add_text(&input->description, "%s %zu", axis ? " by" : "", length);
        if (length > input->size) input->size = length;
    }
    add_text(&input->description, " sites");
    if (input->stack > 1) add_text(&input->description, ", %zu samples", input->stack);
    add_notes(input, &t->notes);
    return true;
}
