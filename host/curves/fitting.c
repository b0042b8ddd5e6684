// Fits the amplitudes by least squares. The rates lie evenly in ln(rate).
#include "curves/fitting.h"

#include <math.h>
#include <stdlib.h>

#include "dense/lapack.h"

#define RATE_STEP 0.2     // in ln(rate). The error of a plain exponential goes as e^(-pi^2 / (2 step))
#define DAMPING 1e-12     // of the amplitudes, which would otherwise grow until their rounding spoils the fit
enum { SPARE_RATES = 3 }; // below the slowest, and above the fastest

static double rate_of_column(double slowest, int column) { return slowest * exp((column - SPARE_RATES) * RATE_STEP); }

bool fit_fast_terms(Terms *terms, const Curve *curve, double slowest, double fastest) {
    const int columns = (int)ceil(log(fastest / slowest) / RATE_STEP) + 2 * SPARE_RATES + 1;
    const TimeGrid grid = grid_for_rates(rate_of_column(slowest, 0), rate_of_column(slowest, columns - 1));
    const int rows = grid.count + columns, with_lack = columns + 1, one = 1;
    double *matrix = calloc((size_t)(rows + 2) * with_lack, sizeof *matrix);
    if (!matrix) return false;
    double *lack = matrix + (size_t)rows * columns, *reflectors = lack + rows, *work = reflectors + with_lack;
    for (int i = 0; i < grid.count; i++) {
        const double time = time_on_grid(grid, i);
        lack[i] = value_of_curve(curve, time) - value_of_curve(&(Curve){.late = *terms}, time);
        for (int j = 0; j < columns; j++) matrix[j * rows + i] = exp(-rate_of_column(slowest, j) * time);
    }
    for (int j = 0; j < columns; j++) matrix[j * rows + grid.count + j] = DAMPING;
    int failure;
    dgeqr2_(&rows, &with_lack, matrix, &rows, reflectors, work, &failure); // which turns the last column by Q^T too
    dtrsv_("U", "N", "N", &columns, matrix, &rows, lack, &one, 1, 1, 1);
    bool fits = true;
    for (int j = 0; fits && !failure && j < columns; j++)
        fits = add_terms(terms, &(Term){rate_of_column(slowest, j), lack[j], false}, 1);
    free(matrix);
    return fits;
}
