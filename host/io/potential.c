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

bool read_potential(Input *input, Table *t, const Reading *reading, teq_solver *solver, Failure *failure) {
    (void)solver;
    *input = (Input){.hash = t->hash, .stack = t->stack};
    size_t coordinates;
    if (!drop_totals(t, failure) || !has_only_numbers(t, failure) || !check_sides(t, t->rows, failure) ||
        !find_coordinates(t, &reading->hints, &coordinates, failure) ||
        !(coordinates ? place_points(t, coordinates, failure) : check_matrix(t, &reading->hints, failure)) ||
        !find_boundary(input, t, reading->periodic, coordinates, failure))
        return false;
    input->sides = sides_of_matrix(t->rows, t->columns);
    input->size = t->rows > t->columns ? t->rows : t->columns;
    take_energies(input, t);
    add_text(&input->description, "%s: a potential of %zu by %zu sites", t->format, t->rows, t->columns);
    if (t->stack > 1) add_text(&input->description, ", %zu samples", t->stack);
    add_notes(input, &t->notes);
    return true;
}
