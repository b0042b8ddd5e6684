// Problems whose levels lie close together: a symmetry makes them equal, and a small perturbation parts them.
#include "families.h"

enum { MOST_POINTS = 64, MOST_PAIRS = MOST_POINTS * MOST_POINTS };

// A group, by two permutations that generate it.
typedef struct {
    int points, image[2][MOST_POINTS];
} Symmetry;

static int image_of_pair(const Symmetry *g, int generator, int pair) {
    if (generator == 2) return pair % g->points * g->points + pair / g->points;
    return g->image[generator][pair / g->points] * g->points + g->image[generator][pair % g->points];
}

// A symmetric matrix of normal numbers that the group leaves as it is. Its diagonal serves as a function on the points.
static void draw_invariant(const Symmetry *g, double *matrix) {
    const int pairs = g->points * g->points;
    int waiting[MOST_PAIRS];
    for (int pair = 0; pair < pairs; pair++) matrix[pair] = NAN;
    for (int first = 0; first < pairs; first++) {
        if (!isnan(matrix[first])) continue;
        matrix[first] = random_normal();
        waiting[0] = first;
        for (int count = 1; count > 0;) {
            const int pair = waiting[--count];
            for (int generator = 0; generator < 3; generator++) {
                const int image = image_of_pair(g, generator, pair);
                if (isnan(matrix[image])) matrix[waiting[count++] = image] = matrix[first];
            }
        }
    }
}

// Like blocks, in a ring or in any order. The points after them stay where they are.
static Symmetry like_blocks(int blocks, int size, int points) {
    Symmetry g = {.points = points};
    const int kind = random_below(3);
    for (int x = 0; x < points; x++) {
        const int block = x / size;
        const int other[] = {block, blocks - 1 - block, block < 2 ? 1 - block : block};
        g.image[0][x] = block < blocks ? (x + size) % (blocks * size) : x;
        g.image[1][x] = block < blocks ? other[kind] * size + x % size : x;
    }
    return g;
}

static double draw_perturbation(void) { return random_below(20) ? log_uniform(1e-10, 1e-2) : 0; }

void symmetric_walk(Trial *t) {
    const int side = 4 + random_below(4), last = side - 1;
    Symmetry g = {.points = side * side};
    t->family = random_below(4);
    t->temperature = log_uniform(0.08, 1.5);
    for (int x = 0; x < g.points; x++) {
        const int row = x / side, column = x % side;
        const int turned = column * side + last - row, transposed = column * side + row;
        const int first[] = {turned, turned, (last - row) * side + column, (row + 2) % side * side + column};
        const int second[] = {x, transposed, row * side + last - column, transposed};
        g.image[0][x] = first[t->family];
        g.image[1][x] = second[t->family];
    }
    double matrix[MOST_PAIRS], u[MOST_POINTS];
    draw_invariant(&g, matrix);
    const double perturbation = draw_perturbation();
    for (int x = 0; x < g.points; x++) u[x] = matrix[x * g.points + x] + perturbation * random_normal();
    pose_walk(t, side, side, random_below(3) == 0, u);
}

void symmetric_spins(Trial *t) {
    static const int shapes[][3] = {{2, 2, 4}, {2, 2, 5}, {2, 3, 6}, {3, 2, 6},
                                    {4, 1, 4}, {4, 1, 5}, {5, 1, 5}, {6, 1, 6}};
    t->family = random_below(LENGTH(shapes));
    t->temperature = log_uniform(0.15, 4);
    const int size = shapes[t->family][1], n = shapes[t->family][2];
    const Symmetry g = like_blocks(shapes[t->family][0], size, n);
    double couplings[MOST_SPINS * MOST_SPINS];
    draw_invariant(&g, couplings);
    const double between = random_below(2) ? 1 : log_uniform(1e-4, 1), perturbation = draw_perturbation();
    const bool has_field = random_below(2);
    for (int i = 0; i < n; i++)
        for (int j = i; j < n; j++) {
            const double coupling = couplings[i * n + j] * (i / size == j / size ? 1 : between);
            couplings[i * n + j] = i < j || has_field ? coupling + perturbation * random_normal() : 0;
        }
    pose_spins(t, n, couplings);
}

static void shuffle(int *place, int count) {
    for (int i = 0; i < count; i++) {
        const int j = random_below(i + 1);
        place[i] = j < i ? place[j] : i;
        place[j] = i;
    }
}

// Three pairs of spins that barely feel each other. Two are alike, and the third is a little faster or slower.
void free_clusters(Trial *t) {
    enum { N = 6 };
    t->family = random_below(4);
    t->temperature = log_uniform(0.15, 0.6);
    const double bond = 0.5 + random_uniform(), perturbation = draw_perturbation();
    const double weakening = (t->family == 0 ? -1 : 1) * t->temperature * log_uniform(0.01, 0.3);
    double field[2], sign[N], couplings[N][N] = {{0}};
    int place[N];
    for (int k = 0; k < 2; k++) field[k] = 0.3 * random_uniform();
    for (int i = 0; i < N; i++) sign[i] = random_below(2) ? 1 : -1;
    shuffle(place, N);
    for (int i = 0; i < N; i++)
        for (int j = i; j < N; j++) {
            const double within = i == j ? field[i % 2] : sign[j] * (bond - (i == N - 2 ? weakening : 0));
            const double coupling = (i / 2 == j / 2 ? sign[i] * within : 0) + perturbation * random_normal();
            couplings[place[i]][place[j]] = couplings[place[j]][place[i]] = i == j && t->family == 1 ? 0 : coupling;
        }
    pose_spins(t, N, couplings[0]);
}

// A strong field leaves the spins nearly free, and a large mean leaves them nearly alike.
void ordered_sk(Trial *t) {
    const int n = 4 + random_below(3);
    const double strength = log_uniform(3, 3000);
    t->family = random_below(6);
    if (random_below(2)) t->rule = TEQ_METROPOLIS;
    t->temperature = strength * log_uniform(0.1, 0.5);
    const double mean = t->family == 0 ? strength : t->family == 1 ? -strength : 0;
    pose_sk(t, n, random_below(4) == 0, mean, t->family < 2 ? 0 : strength);
}

// Couplings of one size make energies tie, and the cold makes what parts the levels tiny.
void cold_bimodal_sk(Trial *t) {
    t->family = 5 + random_below(3);
    t->temperature = log_uniform(0.06, 0.4);
    pose_sk(t, t->family, TEQ_BIMODAL, 0, 0);
}

// Like blocks of states around a hub.
void symmetric_network(Trial *t) {
    const int size = 2 + random_below(3), blocks = t->family = 2 + random_below(7), n = blocks * size + 1;
    const Symmetry g = like_blocks(blocks, size, n);
    const double depth = log_uniform(0.5, 10), perturbation = draw_perturbation();
    double height[MOST_PAIRS], chance[MOST_PAIRS], log_weight[MOST_POINTS], log_conductance[MOST_PAIRS / 2];
    int32_t ends[MOST_PAIRS], *end = ends;
    draw_invariant(&g, height);
    draw_invariant(&g, chance);
    for (int x = 0; x < n; x++) log_weight[x] = -depth * height[x * n + x] + perturbation * random_normal();
    int edges = 0;
    for (int x = 0; x < n; x++)
        for (int y = x + 1; y < n; y++) {
            if (y < n - 1 && chance[x * n + y] < 0.8) continue;
            const double saddle = depth * fabs(height[x * n + y]) + perturbation * random_normal();
            log_conductance[edges++] = fmin(log_weight[x], log_weight[y]) - saddle;
            *end++ = x;
            *end++ = y;
        }
    pose_network(t, n, log_weight, edges, ends, log_conductance);
}

// The same as a graph, whose moves between blocks may be slow.
void symmetric_moves(Trial *t) {
    const int size = 2 + random_below(5), blocks = t->family = 2 + random_below(7), n = blocks * size + 1;
    const Symmetry g = like_blocks(blocks, size, n);
    const double between = random_below(2) ? 1 : log_uniform(1e-6, 1), perturbation = draw_perturbation();
    double height[MOST_PAIRS], energy[MOST_POINTS], attempt[MOST_PAIRS / 2];
    int32_t ends[MOST_PAIRS], *end = ends;
    draw_invariant(&g, height);
    int edges = 0;
    for (int x = 0; x < n; x++) {
        energy[x] = height[x * n + x] + perturbation * random_normal();
        for (int y = x + 1; y < n; y++) {
            if (y < n - 1 && height[x * n + y] < (x / size == y / size ? 0 : 1.2)) continue;
            attempt[edges++] = x / size == y / size ? 1 : between;
            *end++ = x;
            *end++ = y;
        }
    }
    pose_graph(t, n, energy, edges, ends, attempt);
}

// A hub with many like leaves, of which a few are slower and may be very light.
void star(Trial *t) {
    const int leaves = 6 + random_below(MOST_POINTS - 6), slow = t->family = 1 + random_below(5);
    const double slowing = log(1 - log_uniform(0.005, 0.95)), lightest = random_below(2) ? 1 : 1e-10;
    const double perturbation = draw_perturbation();
    double log_weight[MOST_POINTS], log_conductance[MOST_POINTS];
    int32_t ends[MOST_POINTS][2];
    log_weight[leaves] = 10 * random_uniform();
    for (int x = 0; x < leaves; x++) {
        log_weight[x] = x < slow ? log(log_uniform(lightest, 1)) : 0;
        log_conductance[x] = log_weight[x] + (x < slow ? slowing : 0) + perturbation * random_normal();
        ends[x][0] = x;
        ends[x][1] = leaves;
    }
    pose_network(t, leaves + 1, log_weight, leaves, ends[0], log_conductance);
}
