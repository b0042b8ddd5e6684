// Finds the lattice that a list of points fills.
#include "inputs/models/points.h"

#include <math.h>
#include <stdlib.h>

#define SAME_PLACE 1e-9 // of an axis's length: coordinates that were summed up differ in their last digits
#define UNEVENNESS 0.01 // of a step, beside the rounding
#define HOLE 1.5        // times the shortest step

// Energies seldom rise or fall all along an edge of their lattice, unless it is short or wide.
enum { FEWEST_IN_EVEN_STEPS = 5, FEWEST_IN_ANY_STEPS = 8, FEWEST_ON_AN_EDGE = 3, MOST_COLUMNS_OF_POINTS = 8 };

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
        if (axis->place[middle] <= value)
            low = middle;
        else
            high = middle;
    }
    return low;
}

// The lattice that the first columns span.
typedef struct {
    Axis axis[MOST_COORDINATES];
    size_t coordinates;
    double sites;
} Lattice;

static Lattice lattice_of(const Table *t, size_t coordinates) {
    Lattice lattice = {.coordinates = coordinates, .sites = 1};
    for (size_t i = 0; i < coordinates; i++) {
        lattice.axis[i] = axis_of(t, i);
        lattice.sites *= (double)lattice.axis[i].count;
    }
    return lattice;
}

static void free_lattice(Lattice *lattice) {
    for (size_t i = 0; i < lattice->coordinates; i++) free(lattice->axis[i].place);
}

static double site_of(const Lattice *lattice, const Table *t, size_t row) {
    double site = 0;
    for (size_t i = 0; i < lattice->coordinates; i++)
        site = site * (double)lattice->axis[i].count + (double)index_on(&lattice->axis[i], cell_at(t, row, i));
    return site;
}

static bool tells_points_apart(const Lattice *lattice, const Table *t) {
    double *site = zeroed(t->rows, sizeof *site);
    for (size_t row = 0; row < t->rows; row++) site[row] = site_of(lattice, t, row);
    qsort(site, t->rows, sizeof *site, ascending);
    size_t distinct = 1;
    while (distinct < t->rows && site[distinct - 1] < site[distinct]) distinct++;
    free(site);
    return distinct == t->rows;
}

// Returns the first row whose cell is not finite, or the number of rows.
static size_t first_gap_in(const Table *t, size_t column) {
    size_t row = 0;
    while (row < t->rows && isfinite(cell_at(t, row, column))) row++;
    return row;
}

static bool could_be_coordinate(const Table *t, size_t column) {
    return column < MOST_COORDINATES && column + 1 < t->columns && first_gap_in(t, column) == t->rows;
}

static bool is_constant(const Table *t, size_t column) {
    for (size_t row = 1; row < t->rows; row++)
        if (cell_at(t, row, column) != cell_at(t, 0, column)) return false;
    return true;
}

size_t count_coordinates(const Table *t) {
    size_t coordinates = 0;
    for (bool are_enough = false; !are_enough && could_be_coordinate(t, coordinates);) {
        Lattice lattice = lattice_of(t, ++coordinates);
        are_enough = tells_points_apart(&lattice, t);
        free_lattice(&lattice);
    }
    while (could_be_coordinate(t, coordinates) && is_constant(t, coordinates)) coordinates++; // a cut through a surface
    return coordinates ? coordinates : 1;
}

static double step_at(const Table *t, size_t row, size_t column) {
    return cell_at(t, row, column) - cell_at(t, row - 1, column);
}

// Two or more of a table's values, in a row or a column.
typedef struct {
    const double *value;
    size_t count, stride;
} Run;

static double mean_step(Run run) {
    return (run.value[(run.count - 1) * run.stride] - run.value[0]) / (double)(run.count - 1);
}

static double slack_of(double step, double rounding) {
    return fmin(fabs(step) / 4, UNEVENNESS * fabs(step) + rounding);
}

static bool has_even_steps(Run run, double rounding) {
    const double step = mean_step(run), slack = slack_of(step, rounding);
    for (size_t i = 0; i < run.count; i++)
        if (!(fabs(run.value[i * run.stride] - run.value[0] - (double)i * step) < slack)) return false;
    return true;
}

// A first column that only rises or only falls. A plane that is tilted has one too, but its others take the same steps.
static bool is_line(const Table *t) {
    const Run first = {t->values, t->rows, t->columns};
    const double largest = fmax(fabs(t->values[0]), fabs(cell_at(t, t->rows - 1, 0)));
    const double rounding = 2 * rounding_of(precision_of_column(t, 0), largest);
    const double step = mean_step(first), slack = slack_of(step, rounding);
    bool is_monotonic = true, is_tilted = true;
    for (size_t row = 1; row < t->rows; row++) {
        is_monotonic &= step_at(t, row, 0) * step > 0;
        for (size_t column = 1; column < t->columns; column++)
            is_tilted &= fabs(step_at(t, row, column) - step_at(t, row, 0)) < slack;
    }
    const size_t fewest = has_even_steps(first, rounding) ? FEWEST_IN_EVEN_STEPS : FEWEST_IN_ANY_STEPS;
    return is_monotonic && !is_tilted && t->rows >= fewest;
}

// Columns that each repeat their values, and together name each row. Some bins may have been left out.
static bool is_lattice(const Table *t, size_t coordinates) {
    Lattice lattice = lattice_of(t, coordinates);
    bool repeats = lattice.sites == (double)t->rows || t->rows >= FEWEST_IN_ANY_STEPS;
    for (size_t i = 0; i < coordinates; i++) repeats &= 2 * lattice.axis[i].count <= t->rows;
    const bool is_found = repeats && tells_points_apart(&lattice, t);
    free_lattice(&lattice);
    return is_found;
}

size_t apparent_coordinates(const Table *t) {
    if (t->sparse || t->stack > 1 || t->columns > MOST_COLUMNS_OF_POINTS || t->rows < t->columns || t->rows < 2)
        return 0;
    for (size_t coordinates = 1; could_be_coordinate(t, coordinates - 1); coordinates++)
        if (coordinates == 1 ? is_line(t) : is_lattice(t, coordinates)) return coordinates;
    return 0;
}

// A potential such as x + y, or x y, has even steps within too.
bool has_coordinates_on_edges(const Table *t) {
    const size_t across = t->columns - 1, down = t->rows - 1;
    if (t->sparse || t->stack > 1 || across < FEWEST_ON_AN_EDGE || down < FEWEST_ON_AN_EDGE) return false;
    const Run top = {t->values + 1, across, 1}, side = {t->values + t->columns, down, t->columns};
    const Run last_row = {top.value + down * t->columns, across, 1};
    return has_even_steps(top, 0) && has_even_steps(side, 0) && !has_even_steps(last_row, 0);
}

static bool check_bins(const Table *t, const Lattice *lattice, Failure *failure) {
    for (size_t i = 0; i < lattice->coordinates; i++) {
        const double count = (double)lattice->axis[i].count, least = t->claims.places[i].least;
        if (least > 0 && (count < least || count > t->claims.places[i].most))
            return refuse(failure,
                          "its header declares %.15g bins for coordinate %zu, and %.0f occur: is it cut short?", least,
                          i + 1, count);
    }
    return lattice->sites <= (double)t->rows ||
           refuse(failure,
                  "its %zu points do not fill their lattice of %.15g sites: give the missing ones the energy "
                  "inf, if they cannot be entered",
                  t->rows, lattice->sites);
}

static void warn_of_holes(Table *t, const Axis *axis, size_t coordinate) {
    double shortest = INFINITY, longest = 0;
    for (size_t i = 1; i < axis->count; i++) {
        shortest = fmin(shortest, axis->place[i] - axis->place[i - 1]);
        longest = fmax(longest, axis->place[i] - axis->place[i - 1]);
    }
    if (longest > HOLE * shortest)
        add_text(&t->remarks.warnings,
                 "coordinate %zu has steps from %.3g to %.3g, and each is taken as one hop at "
                 "rate 1: are bins left out?\n",
                 coordinate + 1, shortest, longest);
}

// The points are no fewer than the sites, so they fill them unless two share one.
static bool fill_lattice(double *energy, const Table *t, const Lattice *lattice, Failure *failure) {
    char place[32];
    for (size_t site = 0; site < (size_t)lattice->sites; site++) energy[site] = NAN;
    for (size_t row = 0; row < t->rows; row++) {
        double *own = &energy[(size_t)site_of(lattice, t, row)];
        if (!isnan(*own))
            return refuse(failure, "%s: an earlier point has the same place", place_of_row(t, row, place));
        *own = cell_at(t, row, lattice->coordinates);
        if (isnan(*own)) return refuse(failure, "%s: its energy is missing", place_of_row(t, row, place));
    }
    return true;
}

static bool check_coordinates(const Table *t, size_t coordinates, Failure *failure) {
    char place[32];
    if (t->sparse || t->stack > 1) return refuse(failure, "points are read from one dense table");
    if (coordinates >= t->columns)
        return refuse(failure, "points need an energy after their %zu coordinates, and these have %zu columns",
                      coordinates, t->columns);
    for (size_t i = 0; i < coordinates; i++)
        if (first_gap_in(t, i) < t->rows)
            return refuse(failure, "%s: coordinate %zu is not a finite number",
                          place_of_row(t, first_gap_in(t, i), place), i + 1);
    return true;
}

bool place_points(Table *t, size_t coordinates, Failure *failure) {
    if (!check_coordinates(t, coordinates, failure)) return false;
    Lattice lattice = lattice_of(t, coordinates);
    double *energy = zeroed(t->rows, sizeof *energy);
    const bool is_placed = check_bins(t, &lattice, failure) && fill_lattice(energy, t, &lattice, failure);
    size_t side[MOST_COORDINATES] = {1, 1, 1};
    for (size_t i = 0; i < coordinates; i++) {
        side[MOST_COORDINATES - coordinates + i] = lattice.axis[i].count;
        warn_of_holes(t, &lattice.axis[i], i);
    }
    free_lattice(&lattice);
    t->precision = precision_of_column(t, coordinates);
    add_text(&t->remarks.notes, "; its lines are points, with the energy in column %zu", coordinates + 1);
    replace_values(t, energy, side[1], side[2]);
    t->stack = side[0];
    return is_placed;
}
