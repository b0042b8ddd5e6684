// Reads an Ising model or a QUBO into teq's couplings: U = -sum J s s - sum h s, with h on the diagonal.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "inputs/models/inputs.h"

typedef struct {
    EnergyConvention energy;
    bool repeats_add; // as in dimod
} Convention;

static bool is_qubo(const Convention *c) { return c->energy >= ENERGY_QUBO; }

static bool is_from_spin_glass_server(const Table *t) {
    return strcmp(t->ending, ".sg") == 0 || strcmp(t->ending, ".gsg") == 0;
}

static EnergyConvention own_energy(const Table *t, const Links *links) {
    if (t->claims.variables) return t->claims.variables == VARIABLES_BINARY ? ENERGY_QUBO : ENERGY_PLUS;
    return links->from_edges && counts_its_edges(t) && !is_from_spin_glass_server(t) ? ENERGY_PLUS : ENERGY_MINUS;
}

static bool repeats_add(const Table *t, EnergyConvention asked) {
    return asked != ENERGY_SYMMETRIC_QUBO && (t->claims.variables || asked == ENERGY_QUBO);
}

static bool check_own_energy(const Table *t, const Links *links, Failure *failure) {
    if (t->claims.variables || !links->from_edges) return true;
    for (const Entry *e = links->entries; counts_its_edges(t) && e < links->entries + links->count; e++)
        if (e->row == e->column)
            return refuse(failure,
                          "line %u: with an 'n m' header and diagonal entries this may be a QUBO: give --energy plus, "
                          "minus, qubo, or for Biq Mac's QUBOs qubo-symmetric",
                          e->line);
    return !t->claims.could_be_dimods ||
           refuse(
               failure,
               "it looks like dimod's, but names no vartype: give --energy plus for SPIN, qubo for BINARY, or minus");
}

static bool add_free_spins(const Table *t, Links *links, Failure *failure) {
    if (!t->size.kind || t->size.first <= (double)links->states) return true;
    if (t->size.first > MOST_SPINS) return refuse_spins(t->size.first, failure);
    add_text(&links->remarks.notes, "; no line names %zu of the spins, which are free",
             (size_t)t->size.first - links->states);
    add_lone_states(links, (size_t)t->size.first);
    return true;
}

typedef struct {
    double value[MOST_SPINS][MOST_SPINS];
    const Entry *entry[MOST_SPINS][MOST_SPINS];
    bool upper, lower; // which triangles have entries
} Given;

static bool agree(double x, double y) { return fabs(x - y) <= 1e-12 * fabs(x); }

static bool collect(Given *g, const Links *links, const Convention *convention, Failure *failure) {
    char place[NUMBER_SIZE], first[NUMBER_SIZE], second[NUMBER_SIZE];
    if (links->states > MOST_SPINS) return refuse_spins((double)links->states, failure);
    *g = (Given){0};
    EACH_ENTRY(e, links) {
        if (isnan(e->value) && links->is_labelled) continue;
        if (isnan(e->value))
            return refuse(failure, "%sthe value of the pair %s, %s is not a finite number", place_of_entry(e, place),
                          state_name(links, e->row, first), state_name(links, e->column, second));
        const Entry *same = g->entry[e->row][e->column], *mirror = g->entry[e->column][e->row];
        if (links->from_edges && !convention->repeats_add && (same || (mirror && !agree(mirror->value, e->value))))
            return refuse(failure, "%sthe pair %s, %s has the value %.15g, and has had %.15g already",
                          place_of_entry(e, place), state_name(links, e->row, first),
                          state_name(links, e->column, second), e->value, (same ? same : mirror)->value);
        g->entry[e->row][e->column] = e;
        g->value[e->row][e->column] += e->value;
        g->upper |= e->row < e->column;
        g->lower |= e->row > e->column;
    }
    for (size_t i = 0; !links->from_edges && !convention->repeats_add && g->upper && g->lower && i < links->states; i++)
        for (size_t j = 0; j < i; j++)
            if (!agree(g->value[i][j], g->value[j][i]))
                return refuse(
                    failure,
                    "%sthe matrix is neither symmetric nor triangular: (%zu, %zu) is %.15g and (%zu, %zu) is %.15g",
                    place_of_entry(g->entry[i][j] ? g->entry[i][j] : g->entry[j][i], place), i, j, g->value[i][j], j, i,
                    g->value[j][i]);
    return true;
}

static bool check_couplings(Links *links, const void *convention, Failure *failure) {
    Given given;
    return collect(&given, links, convention, failure);
}

static int times_counted(const Convention *convention, size_t i, size_t j) {
    return convention->energy == ENERGY_SYMMETRIC_QUBO && i != j ? 2 : 1;
}

// A QUBO's x is (1 - s) / 2. Returns the constant that this leaves over.
static double write_couplings(const Given *g, size_t n, const Convention *convention, double *coupling) {
    double offset = 0;
    for (size_t i = 0; i < n; i++)
        for (size_t j = i; j < n; j++) {
            const bool both = convention->repeats_add && i != j;
            const double given = both             ? g->value[i][j] + g->value[j][i]
                                 : g->entry[i][j] ? g->value[i][j]
                                                  : g->value[j][i];
            const double value = given * times_counted(convention, i, j);
            if (!is_qubo(convention)) {
                coupling[i * n + j] = convention->energy == ENERGY_PLUS ? -value : value;
                continue;
            }
            if (i != j) coupling[i * n + j] = -value / 4;
            coupling[i * n + i] += value / 4;
            coupling[j * n + j] += value / 4;
            offset += value / (i == j ? 2 : 4);
        }
    return offset;
}

static double summed_rounding(const Given *g, const Links *links, const Convention *convention) {
    double sum = 0;
    EACH_ENTRY(e, links) {
        if (isnan(e->value)) continue;
        const bool is_a_repeat = !convention->repeats_add && e->row > e->column && g->entry[e->column][e->row];
        sum += is_a_repeat ? 0 : times_counted(convention, e->row, e->column) * rounding_of(links->precision, e->value);
    }
    return sum;
}

static bool read_stack(Input *input, Table *t, Links *links, const Convention *convention, Failure *failure) {
    const size_t n = input->size = links->states;
    input->sides = sides_of_matrix(n, n);
    input->matrices = zeroed(t->stack * n * n, sizeof(double));
    input->energy_offsets = zeroed(t->stack, sizeof(double));
    list_labels(input, links);
    for (size_t layer = 0; layer < t->stack; layer++) {
        Given given;
        if (layer) free_links(links), links_of_matrix(links, t, layer);
        if (!collect(&given, links, convention, failure))
            return refuse(failure, "sample %zu: %s", layer, failure->text);
        input->energy_rounding = fmax(input->energy_rounding, summed_rounding(&given, links, convention));
        input->energy_offsets[layer] = write_couplings(&given, n, convention, input->matrices + layer * n * n);
    }
    return true;
}

bool read_ising(Input *input, Table *t, const Reading *reading, teq_solver *solver, Failure *failure) {
    (void)solver;
    static const char *const formula[] = {"", "minus: U = -sum J s s - sum h s", "plus: U = sum J s s + sum h s",
                                          "qubo: U = sum Q x x", "qubo-symmetric: U = sum Q x x, over both triangles"};
    Convention convention = {reading->energy, repeats_add(t, reading->energy)};
    *input = (Input){.hash = t->hash, .stack = t->stack};
    Links links;
    bool read = find_links(&links, t, &reading->hints, check_couplings, &convention, failure) &&
                (reading->energy || check_own_energy(t, &links, failure)) && add_free_spins(t, &links, failure);
    if (read) {
        t->remarks.is_revised |= !convention.energy && is_from_spin_glass_server(t);
        if (!convention.energy) convention.energy = own_energy(t, &links);
        add_text(&input->description, "%s: %s of %zu spins", t->format, links.from_edges ? "an edge list" : "a matrix",
                 links.states);
        if (t->stack > 1) add_text(&input->description, ", %zu samples", t->stack);
        add_text(&input->description, ", energy %s", formula[convention.energy]);
        join_remarks(&input->remarks, &t->remarks);
        join_remarks(&input->remarks, &links.remarks);
    }
    read = read && read_stack(input, t, &links, &convention, failure);
    free_links(&links);
    return read;
}
