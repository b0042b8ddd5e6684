// Inverts the grounded Laplacian with no subtraction, so that its largest eigenvalues, the 1 / E, are accurate at any
// barrier.
#include "oracle.h"

#include <gsl/gsl_eigen.h>
#include <gsl/gsl_sort_vector.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef long double real;

static Dense new_dense(int states) {
    return (Dense){states, calloc(states, sizeof(real)), calloc((size_t)states * states, sizeof(real)), 0};
}

void free_dense(Dense *dense) { free(dense->weight), free(dense->conductance); }

// `weight` holds the energies on entry.
static void weigh(Dense *d, double temperature) {
    real lowest = INFINITY;
    for (int x = 0; x < d->states; x++) lowest = fminl(lowest, d->weight[x]);
    for (int x = 0; x < d->states; x++) {
        d->span = fmax(d->span, (double)((d->weight[x] - lowest) / temperature));
        d->weight[x] = expl((lowest - d->weight[x]) / temperature);
    }
}

// From the rate as it is defined, where `ratio` is e^(-dU / T).
static void add_move(Dense *d, int from, int to, teq_rule rule, real attempt) {
    const real ratio = d->weight[to] / d->weight[from];
    const real rate = rule == TEQ_METROPOLIS ? fminl(1, ratio)
                      : rule == TEQ_GLAUBER  ? 1 / (1 + 1 / ratio)
                                             : sqrtl(ratio);
    if (from != to) d->conductance[from * d->states + to] += d->weight[from] * rate * attempt;
}

// Its weights hold the energies.
static Dense with_flips(Dense d, int spins, double temperature, teq_rule rule) {
    weigh(&d, temperature);
    for (int x = 0; x < d.states; x++)
        for (int i = 0; i < spins; i++) add_move(&d, x, x ^ 1 << i, rule, 1);
    return d;
}

Dense dense_spins(int spins, const double *couplings, double temperature, teq_rule rule) {
    Dense d = new_dense(1 << spins);
    for (int x = 0; x < d.states; x++)
        for (int i = 0; i < spins; i++)
            for (int j = i; j < spins; j++)
                d.weight[x] -=
                    (real)couplings[i * spins + j] * (1 - 2 * (x >> i & 1)) * (i == j ? 1 : 1 - 2 * (x >> j & 1));
    return with_flips(d, spins, temperature, rule);
}

Dense dense_table(int spins, const double *energies, double temperature, teq_rule rule) {
    Dense d = new_dense(1 << spins);
    for (int x = 0; x < d.states; x++) d.weight[x] = energies[x];
    return with_flips(d, spins, temperature, rule);
}

Dense dense_walk(int layers, int rows, int columns, teq_boundary boundary, const double *energies, double temperature,
                 teq_rule rule) {
    Dense d = new_dense(layers * rows * columns);
    for (int x = 0; x < d.states; x++) d.weight[x] = energies[x];
    weigh(&d, temperature);
    for (int x = 0; x < d.states; x++)
        for (int move = 0; move < 6; move++) {
            const int layer = x / columns / rows + (move == 4) - (move == 5);
            const int row = x / columns % rows + (move == 0) - (move == 1),
                      column = x % columns + (move == 2) - (move == 3);
            const bool is_inside =
                layer >= 0 && layer < layers && row >= 0 && row < rows && column >= 0 && column < columns;
            const int y =
                ((layer + layers) % layers * rows + (row + rows) % rows) * columns + (column + columns) % columns;
            if (boundary == TEQ_PERIODIC || is_inside) add_move(&d, x, y, rule, 1);
        }
    return d;
}

Dense dense_graph(int states, const double *energies, int edges, const int32_t *ends, const double *attempt,
                  double temperature, teq_rule rule) {
    Dense d = new_dense(states);
    double fastest = 0, slowest = INFINITY;
    for (int x = 0; x < states; x++) d.weight[x] = energies[x];
    weigh(&d, temperature);
    for (int end = 0; end < 2 * edges; end++) {
        add_move(&d, ends[end], ends[end ^ 1], rule, attempt[end / 2]);
        fastest = fmax(fastest, attempt[end / 2]), slowest = fmin(slowest, attempt[end / 2]);
    }
    d.span += log(fastest / slowest);
    return d;
}

Dense dense_network(int states, const double *log_weight, int edges, const int32_t *ends,
                    const double *log_conductance) {
    Dense d = new_dense(states);
    for (int x = 0; x < states; x++) d.weight[x] = expl(log_weight[x]);
    for (int end = 0; end < 2 * edges; end++)
        if (ends[end] != ends[end ^ 1])
            d.conductance[ends[end] * states + ends[end ^ 1]] += expl(log_conductance[end / 2]);
    for (int x = 0; x < states; x++)
        for (int edge = 0; edge < edges; edge++) d.span = fmax(d.span, log_weight[x] - log_conductance[edge]);
    return d;
}

// Eliminates the states in `order`, and leaves the last as the ground.
static void green_function(const Dense *d, const int *order, real *green) {
    const int n = d->states;
    real *c = calloc((size_t)n * n, sizeof(real)), *pivot = calloc(n, sizeof(real));
    for (int i = 0; i < n * n; i++) c[i] = d->conductance[order[i / n] * n + order[i % n]];
    for (int k = 0; k < n - 1; k++) {
        for (int j = k + 1; j < n; j++) pivot[k] += c[k * n + j];
        for (int i = k + 1; i < n; i++)
            for (int j = i + 1; c[k * n + i] != 0 && j < n; j++) c[i * n + j] += c[k * n + i] / pivot[k] * c[k * n + j];
    }
    for (int k = n - 2; k >= 0; k--) {
        for (int j = k + 1; j < n; j++)
            for (int i = k + 1; c[k * n + j] != 0 && i < n; i++)
                green[k * n + i] += c[k * n + j] / pivot[k] * green[j * n + i];
        green[k * n + k] = 1 / pivot[k];
        for (int j = k + 1; j < n; j++)
            green[k * n + k] += c[k * n + j] / pivot[k] * (green[j * n + k] = green[k * n + j]);
    }
    free(c), free(pivot);
}

// The states in their own order, but with the heaviest last.
static int *heaviest_last(const Dense *d) {
    const int n = d->states;
    int *order = calloc(n, sizeof(int)), heaviest = 0;
    for (int x = 0; x < n; x++) order[x] = x, heaviest = d->weight[x] > d->weight[heaviest] ? x : heaviest;
    order[heaviest] = n - 1, order[n - 1] = heaviest;
    return order;
}

// The inverses of a symmetric matrix's largest eigenvalues. `scale` is its largest entry.
static void invert_largest(const real *m, int n, real scale, int count, real *level) {
    gsl_matrix *scaled = gsl_matrix_alloc(n, n);
    gsl_vector *inverse = gsl_vector_alloc(n);
    gsl_eigen_symm_workspace *work = gsl_eigen_symm_alloc(n);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) // the shift keeps GSL's iteration out of the denormals
            gsl_matrix_set(scaled, i, j, (double)(m[i * n + j] / scale) + (i == j));
    gsl_eigen_symm(scaled, inverse, work);
    gsl_sort_vector(inverse);
    for (int k = 0; k < count; k++) level[k] = 1 / ((gsl_vector_get(inverse, n - 1 - k) - 1) * scale);
    gsl_eigen_symm_free(work), gsl_vector_free(inverse), gsl_matrix_free(scaled);
}

void oracle_levels(const Dense *d, int count, real *level) {
    const int n = d->states;
    int *order = heaviest_last(d);
    real *m = calloc((size_t)n * n + 2 * (size_t)n, sizeof(real)), *root = m + (size_t)n * n, *pull = root + n,
         total = 0, scale = 0, centre = 0;
    for (int x = 0; x < n; x++) total += d->weight[x];
    green_function(d, order, m);
    for (int i = 0; i < n; i++) root[i] = sqrtl(d->weight[order[i]] / total);
    for (int i = 0; i < n * n; i++) {
        scale = fmaxl(scale, m[i] *= total * root[i / n] * root[i % n]);
        pull[i / n] += m[i] * root[i % n];
    }
    for (int i = 0; i < n; i++) centre += pull[i] * root[i];

    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) m[i * n + j] += centre * root[i] * root[j] - pull[i] * root[j] - root[i] * pull[j];
    invert_largest(m, n, scale, count, level);
    free(order), free(m);
}

void oracle_fast_levels(const Dense *d, real *level) {
    const int n = d->states;
    real *escape = calloc(n, sizeof(real)), scale = 0;
    for (int i = 0; i < n * n; i++) scale = fmaxl(scale, escape[i / n] += d->conductance[i] / d->weight[i / n]);
    gsl_matrix *scaled = gsl_matrix_alloc(n, n);
    gsl_vector *shifted = gsl_vector_alloc(n);
    gsl_eigen_symm_workspace *work = gsl_eigen_symm_alloc(n);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            const real hopping = d->conductance[i * n + j] / sqrtl(d->weight[i] * d->weight[j]);
            gsl_matrix_set(scaled, i, j, (double)(i == j ? 1 + escape[i] / scale : -hopping / scale));
        }
    gsl_eigen_symm(scaled, shifted, work);
    gsl_sort_vector(shifted);
    for (int k = 1; k < n; k++) level[k - 1] = (gsl_vector_get(shifted, k) - 1) * scale;
    gsl_eigen_symm_free(work), gsl_vector_free(shifted), gsl_matrix_free(scaled), free(escape);
}

// The Green's function of the free states, by their own numbers, and zero on the others.
static real *green_of_free_states(const Dense *d, const bool *is_held) {
    const int n = d->states;
    int *place = calloc(n, sizeof(int)), *order = calloc(n + 1, sizeof(int)), free_states = 0;
    for (int x = 0; x < n; x++) free_states += !is_held[x];
    Dense joined = new_dense(free_states + 1); // the held states become one, the last
    for (int x = 0, next = 0; x < n; x++) place[x] = is_held[x] ? free_states : next++;
    for (int i = 0; i < n * n; i++)
        joined.conductance[place[i / n] * joined.states + place[i % n]] += d->conductance[i];
    for (int x = 0; x < joined.states; x++) order[x] = x;
    real *small = calloc((size_t)joined.states * joined.states, sizeof(real)),
         *green = calloc((size_t)n * n, sizeof(real));
    green_function(&joined, order, small);
    for (int i = 0; i < n * n; i++) green[i] = small[place[i / n] * joined.states + place[i % n]];
    free(place), free(order), free(small), free_dense(&joined);
    return green;
}

void oracle_decay(const Dense *d, const bool *absorbs, int count, real *level) {
    const int n = d->states;
    real *m = green_of_free_states(d, absorbs), scale = 0;
    for (int i = 0; i < n * n; i++) scale = fmaxl(scale, m[i] *= sqrtl(d->weight[i / n]) * sqrtl(d->weight[i % n]));
    invert_largest(m, n, scale, count, level);
    free(m);
}

// The flux is taken where it leaves the target, by the chance to end in the start.
void oracle_passage(const Dense *d, const bool *is_start, const bool *is_target, real *mfpt, real *flux,
                    real *committor) {
    const int n = d->states;
    bool *is_end = calloc(n, sizeof(bool));
    real *to_start = calloc(2 * (size_t)n, sizeof(real)), *to_target = to_start + n, total = 0, of_start = 0;
    for (int x = 0; x < n; x++) {
        is_end[x] = is_start[x] || is_target[x];
        total += d->weight[x];
        of_start += is_start[x] * d->weight[x];
        for (int y = 0; y < n; y++) {
            to_start[x] += is_start[y] * d->conductance[x * n + y];
            to_target[x] += is_target[y] * d->conductance[x * n + y];
        }
    }
    real *between = green_of_free_states(d, is_end), *outside = green_of_free_states(d, is_target);
    *mfpt = *flux = 0;
    for (int x = 0; x < n; x++) {
        committor[x] = is_target[x];
        *flux += is_start[x] * to_target[x] / total;
        for (int y = 0; y < n; y++) {
            committor[x] += between[x * n + y] * to_target[y];
            *flux += to_target[x] * between[x * n + y] * to_start[y] / total;
            *mfpt += is_start[x] * d->weight[x] / of_start * outside[x * n + y] * d->weight[y];
        }
    }
    free(is_end), free(to_start), free(between), free(outside);
}

// NULL stands for the constant.
static void remove_mode(const Dense *d, const real *mode, real *f) {
    real overlap = 0, mass = 0;
    for (int x = 0; x < d->states; x++) {
        const real value = mode ? mode[x] : 1;
        overlap += d->weight[x] * value * f[x];
        mass += d->weight[x] * value * value;
    }
    for (int x = 0; x < d->states; x++) f[x] -= overlap / mass * (mode ? mode[x] : 1);
}

// By inverse iteration, whose every entry is a sum over the Green's function. A mode on light states must be right on
// the heavy ones to the ratio of their weights, or deflating it would spoil the next. A level lost in rounding is far
// above.
void oracle_modes(const Dense *d, int count, real *f) {
    const int n = d->states;
    int *order = heaviest_last(d);
    real *green = calloc((size_t)n * n + n, sizeof(real)), *load = green + (size_t)n * n;
    real *level = calloc(count + 1, sizeof(real));
    oracle_levels(d, count + 1, level);
    green_function(d, order, green);
    for (real *mode = f; mode < f + (size_t)count * n; mode += n) {
        const ptrdiff_t k = (mode - f) / n;
        const int steps =
            2 + (int)((60 + d->span) / logl(level[k + 1] / level[k] > 1 ? level[k + 1] / level[k] : 1e12));
        for (int x = 0; x < n; x++) mode[x] = sinl(1 + x * (x + 0.5L));
        for (int step = 0;; step++) {
            for (int twice = 0; twice < 2; twice++) {
                remove_mode(d, NULL, mode);
                for (const real *lower = f; lower < mode; lower += n) remove_mode(d, lower, mode);
            }
            real largest = 0;
            for (int x = 0; x < n; x++) largest = fmaxl(largest, fabsl(mode[x]));
            for (int x = 0; x < n; x++) mode[x] /= largest;
            if (step == steps) break;
            for (int i = 0; i < n; i++) load[i] = d->weight[order[i]] * mode[order[i]];
            for (int i = 0; i < n; i++) {
                real sum = 0;
                for (int j = 0; j < n; j++) sum += green[i * n + j] * load[j];
                mode[order[i]] = sum;
            }
        }
    }
    free(order), free(green), free(level);
}

double hamiltonian_residual(const Dense *d, const double *phi, double level) {
    real sum = 0;
    for (int x = 0; x < d->states; x++) {
        real image = -(real)level * phi[x];
        for (int y = 0; y < d->states; y++)
            image += d->conductance[x * d->states + y] *
                     (phi[x] / d->weight[x] - phi[y] / sqrtl(d->weight[x] * d->weight[y]));
        sum += image * image;
    }
    return (double)sqrtl(sum);
}
