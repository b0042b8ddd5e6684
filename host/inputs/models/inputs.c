// What the readers of users' systems share.
#include "inputs/models/inputs.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

size_t count_entries(Sides sides) {
    size_t count = 1;
    for (int axis = 0; axis < sides.axes; axis++) count *= sides.length[axis];
    return count;
}

bool are_same_sides(Sides some, Sides others) {
    return some.axes == others.axes && memcmp(some.length, others.length, some.axes * sizeof *some.length) == 0;
}

void free_input(Input *input) {
    free(input->description.text), free(input->labels.text), free(input->matrices), free(input->energy_offsets);
    free(input->stays), free_remarks(&input->remarks);
    teq_problem_free(input->chain);
    for (size_t i = 0; input->layers && i < input->stack; i++) free_input(&input->layers[i]);
    free(input->layers);
    *input = (Input){0};
}

// Weights and conductances may each move by the factor e^(rounding / T).
void describe_rounding(Input *input, double lowest_temperature) {
    const double unseen = 1e-12, of_logarithm = input->energy_rounding / lowest_temperature + input->log_rounding;
    if (fmax(input->rate_rounding, of_logarithm) < unseen) return;
    const double of_levels = input->rate_rounding ? teq_problem_uncertainty(input->chain) : expm1(2 * of_logarithm);
    Text *text = &input->remarks.notes;
    add_text(text, "; if its last digits are rounded, the uncertainty is up to %.1e %s, and ",
             input->rate_rounding ? input->rate_rounding : input->energy_rounding,
             input->rate_rounding ? "of a value" : "in an energy");
    if (of_levels < 1)
        add_text(text, "at most %.1e of a level", of_levels);
    else
        add_text(text, "may pass a factor of 2 in a level");
}

void list_labels(Input *input, const Links *links) {
    input->labels.length = 0;
    for (size_t i = 0; links->names && i < links->states; i++) add_text(&input->labels, "%s\n", links->names[i]);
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

void take_energies(Input *input, Table *t) {
    double *energy = t->sparse ? zeroed(t->rows * t->columns, sizeof(double)) : t->values, largest = 0;
    t->values = NULL;
    for (const Entry *e = t->entries; t->entries && e < t->entries + t->entry_count; e++)
        energy[e->row * t->columns + e->column] += e->value;
    for (size_t i = 0; i < t->stack * t->rows * t->columns; i++)
        if (isfinite(energy[i])) largest = fmax(largest, fabs(energy[i]));
    input->matrices = energy;
    input->energy_rounding = rounding_of(t->precision, largest);
}
