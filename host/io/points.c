// Finds the lattice that a list of points fills.
#include "io/points.h"

#include <math.h>
#include <stdlib.h>

#define SAME_PLACE 1e-9        // of an axis's length: coordinates that were summed up differ in their last digits
#define UNEVENNESS 0.01        // of a step, beside the rounding
enum { FEWEST_ON_A_LINE = 8 }; // fewer energies may rise evenly by design

// The distinct values of a column, ascending.
typedef struct {
    double *place, slack;
    size_t count;
} Axis;

static int ascending(const void *first, const void *second) {
    const double x = *(const double *)first, y = *(const double *)second;
    return (x > y) - (x < y);
}

static Axis axis_of(const Table *t, size_t column) {
    Axis axis = {.place = zeroed(t->rows, sizeof(double))};
    for (size_t row = 0; row < t->rows; row++) axis.place[row] = cell_at(t, row, column);
    qsort(axis.place, t->rows, sizeof(double), ascending);
    axis.slack = SAME_PLACE * axis.place[t->rows - 1] - SAME_PLACE * axis.place[0];
    for (size_t i = 0; i < t->rows; i++)
        if (i == 0 || axis.place[i] - axis.place[axis.count - 1] > axis.slack) axis.place[axis.count++] = axis.place[i];
    return axis;
}

static size_t index_on(const Axis *axis, double value) {
    size_t low = 0;
    for (size_t high = axis->count; high - low > 1;) {
        const size_t middle = (low + high) / 2;
        *(axis->place[middle] <= value ? &low : &high) = middle;
    }
    return low;
}

static bool rises_evenly(const double *value, size_t count, size_t stride, Precision precision) {
    if (count < 2) return false;
    const double first = value[0], last = value[(count - 1) * stride], step = (last - first) / (double)(count - 1);
    const double slack = fmin(step / 4, UNEVENNESS * step + 2 * rounding_of(precision, fmax(fabs(first), fabs(last))));
    for (size_t i = 0; i < count; i++)
        if (!(fabs(value[i * stride] - first - (double)i * step) < slack)) return false;
    return true;
}

// A line has one place across. Returns the energies, or NULL.
static double *fill_lattice(const Table *t, size_t coordinates, const Axis axis[2], Failure *failure) {
    char place[32];
    const size_t across = coordinates == 2 ? axis[1].count : 1, sites = axis[0].count * across;
    if (sites > t->rows) {
        describe_failure(failure, "its %zu points do not fill their lattice of %zu by %zu", t->rows, axis[0].count,
                         across);
        return NULL;
    }
    double *energy = zeroed(sites, sizeof *energy);
    for (size_t site = 0; site < sites; site++) energy[site] = NAN;
    for (size_t row = 0; row < t->rows; row++) {
        const size_t site = index_on(&axis[0], cell_at(t, row, 0)) * across +
                            (coordinates == 2 ? index_on(&axis[1], cell_at(t, row, 1)) : 0);
        if (!isnan(energy[site])) {
            describe_failure(failure, "%s: an earlier point has the same place", place_of_row(t, row, place));
            free(energy);
            return NULL;
        }
        energy[site] = cell_at(t, row, coordinates);
    }
    return energy;
}

static bool fills_a_regular_lattice(const Table *t) {
    const Axis axis[2] = {axis_of(t, 0), axis_of(t, 1)};
    bool regular = true;
    for (size_t i = 0; i < 2; i++) regular &= rises_evenly(axis[i].place, axis[i].count, 1, precision_of_column(t, i));
    Failure ignored;
    double *energy = regular ? fill_lattice(t, 2, axis, &ignored) : NULL;
    regular = energy != NULL;
    free(energy), free(axis[0].place), free(axis[1].place);
    return regular;
}

bool looks_like_points(const Table *t) {
    if (t->sparse || t->stack > 1) return false;
    if (t->columns == 3) return fills_a_regular_lattice(t);
    return t->columns == 2 && t->rows >= FEWEST_ON_A_LINE &&
           rises_evenly(t->values, t->rows, 2, precision_of_column(t, 0)) &&
           !rises_evenly(t->values + 1, t->rows, 2, precision_of_column(t, 1));
}

bool place_points(Table *t, size_t coordinates, Failure *failure) {
    if (t->sparse || t->stack > 1) return refuse(failure, "points are read from one dense table");
    if (coordinates < 1 || coordinates > 2 || coordinates >= t->columns)
        return refuse(failure, "points have one or two coordinates and an energy, and these have %zu among %zu columns",
                      coordinates, t->columns);
    const Axis axis[2] = {axis_of(t, 0), coordinates == 2 ? axis_of(t, 1) : (Axis){0}};
    double *energy = fill_lattice(t, coordinates, axis, failure);
    free(axis[0].place), free(axis[1].place);
    if (!energy) return false;
    t->precision = precision_of_column(t, coordinates);
    add_text(&t->notes, "; its lines are points, with the energy in column %zu", coordinates + 1);
    replace_values(t, energy, coordinates == 2 ? axis[0].count : 1, axis[coordinates - 1].count);
    return true;
}
