// Reads a PATHSAMPLE database. With w = e^(-E/T - S/2) / order for minima and saddles alike, harmonic
// transition state theory gives each saddle the conductance w / 2 pi.
#include <math.h>
#include <stdlib.h>

#include "inputs/models/chain_states.h"

enum { ENERGY, LOG_FREQUENCIES, ORDER, FIRST_MINIMUM, SECOND_MINIMUM };

static const double *row_of(const Table *t, size_t row) { return t->values + row * t->columns; }

static bool check_points(const Table *t, const char *what, size_t columns, size_t minima, Failure *failure) {
    char place[32];
    if (t->sparse || t->labels || t->stack > 1 || t->size.kind || t->columns < columns)
        return refuse(failure, "the %s need %zu columns of numbers or more", what, columns);
    for (size_t row = 0; row < t->rows; row++) {
        for (size_t i = 0; i < columns; i++)
            if (!isfinite(row_of(t, row)[i]))
                return refuse(failure, "the %s, %s: cell %zu is not a finite number", what, place_of_row(t, row, place),
                              i + 1);
        if (!(row_of(t, row)[ORDER] >= 1))
            return refuse(failure, "the %s, %s: the order of the point group is below 1", what,
                          place_of_row(t, row, place));
        for (size_t i = FIRST_MINIMUM; i < columns; i++) {
            const double minimum = row_of(t, row)[i];
            if (!(minimum >= 1 && minimum <= (double)minima && minimum == floor(minimum)))
                return refuse(failure, "the %s, %s: there is no minimum %.15g among the %zu, which count from 1", what,
                              place_of_row(t, row, place), minimum, minima);
        }
    }
    return true;
}

// Energies are taken from a common zero first, as they are often large and close together.
static double log_weight_of(const double *point, double zero, double temperature) {
    return -(point[ENERGY] - zero) / temperature - point[LOG_FREQUENCIES] / 2 - log(point[ORDER]);
}

static void note_rounding(Input *input, const Table *t) {
    for (size_t row = 0; row < t->rows; row++) {
        input->energy_rounding = fmax(input->energy_rounding, rounding_of(t->precision, row_of(t, row)[ENERGY]));
        input->log_rounding = fmax(input->log_rounding, rounding_of(t->precision, row_of(t, row)[LOG_FREQUENCIES]) / 2);
    }
}

bool read_pathsample(Input *input, const Table *minima, const Table *saddles, const Reading *reading,
                     double temperature, teq_solver *solver, Failure *failure) {
    *input = (Input){.hash = hash_bytes(minima->hash, &saddles->hash, sizeof saddles->hash), .stack = 1};
    if (!check_points(minima, "minima", ORDER + 1, 0, failure) ||
        !check_points(saddles, "saddles", SECOND_MINIMUM + 1, minima->rows, failure))
        return false;
    note_rounding(input, minima);
    note_rounding(input, saddles);
    const double zero = minima->values[ENERGY];
    Links links = {0};
    double *log_weight = zeroed(minima->rows, sizeof *log_weight);
    for (size_t x = 0; x < minima->rows; x++) {
        log_weight[x] = log_weight_of(row_of(minima, x), zero, temperature);
        APPEND(links.names, links.states) = formatted("%zu", x + 1);
    }
    for (size_t end = 0; end < 2 * saddles->rows; end++) {
        const double *saddle = row_of(saddles, end / 2);
        APPEND(links.entries, links.count) =
            (Entry){(int32_t)saddle[FIRST_MINIMUM + end % 2] - 1, (int32_t)saddle[SECOND_MINIMUM - end % 2] - 1, 0,
                    log_weight_of(saddle, zero, temperature) - log(2 * M_PI)};
    }
    sort_entries(links.entries, links.count);
    const bool read = pose_network(&input->chain, input, &links, log_weight, reading, solver, failure);
    add_text(&input->description, "a PATHSAMPLE database of %zu minima and %zu saddles", minima->rows, saddles->rows);
    if (links.states < minima->rows)
        add_text(&input->description, ", of which the largest component has %zu minima", links.states);
    add_text(&input->description,
             "; time is in the unit of 1/frequency: seconds for CHARMM and AMBER, else sqrt(m sigma^2/epsilon)");
    free(log_weight), free_links(&links);
    return read;
}
