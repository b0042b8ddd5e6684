// Graphs of moves, and problems that are led to the methods that large ones take.
#include "families.h"

enum { MOST_STATES = 128, MOST_MOVES = 8 * MOST_STATES };

void pose_graph(Trial *t, int states, const double *energies, int edges, const int32_t *ends, const double *attempt) {
    assert_ok(t->solver, teq_problem_graph(t->solver, states, edges, ends, attempt, 1, energies, &t->problem));
    t->dense = dense_graph(states, energies, edges, ends, attempt, t->temperature, t->rule);
}

typedef struct {
    int states, moves;
    int32_t ends[MOST_MOVES][2];
    double energy[MOST_STATES];
} MoveList;

static void add_move(MoveList *g, int x, int y) { g->ends[g->moves][0] = x, g->ends[g->moves++][1] = y; }

// A tree and further moves, among them loops and parallel ones.
static void draw_any_moves(MoveList *g, bool has_plateaus) {
    g->states = 2 + random_below(MOST_STATES / 2);
    for (int x = 1; x < g->states; x++) add_move(g, x, random_below(x));
    for (int k = random_below(4 * g->states); k > 0; k--) {
        const int x = random_below(g->states);
        add_move(g, x, random_below(g->states));
    }
    for (int x = 0; x < g->states; x++) g->energy[x] = has_plateaus ? random_below(3) : random_normal();
}

// Kawasaki's, in a spin glass with half of its spins up.
static void draw_exchanges(MoveList *g) {
    const int spins = 3 + random_below(5);
    int number[1 << 7] = {0};
    double couplings[7][7] = {{0}};
    for (int i = 0; i < spins * spins; i++) couplings[i / spins][i % spins] = random_normal() / sqrt(spins);
    for (int x = 0; x < 1 << spins; x++) {
        if (__builtin_popcount(x) != spins / 2) continue;
        number[x] = g->states++;
        for (int i = 0; i < spins; i++)
            for (int j = 0; j < i; j++) {
                g->energy[number[x]] += (x >> i ^ x >> j) & 1 ? couplings[i][j] : -couplings[i][j];
                if (x >> i & 1 && !(x >> j & 1)) add_move(g, number[x], number[x ^ 1 << i ^ 1 << j]);
            }
    }
}

// The East model: a spin flips only beside an excited one. Its barriers are not in the energies of its moves.
static void draw_constrained_flips(MoveList *g) {
    const int spins = 2 + random_below(5);
    g->states = 1 << spins;
    for (int x = 0; x < g->states; x++) {
        g->energy[x] = __builtin_popcount(x);
        for (int i = 0; i < spins; i++)
            if (x >> i & 1 && (i == 0 || x >> (i - 1) & 1)) add_move(g, x, x ^ 1 << i);
    }
}

void random_moves(Trial *t) {
    MoveList g = {0};
    t->family = random_below(4);
    if (t->family < 2) draw_any_moves(&g, t->family == 1);
    if (t->family == 2) draw_exchanges(&g);
    if (t->family == 3) draw_constrained_flips(&g);
    const double unit = log_uniform(1e-3, 1e3), spread = random_below(2) ? 1 : log_uniform(1, 1e8);
    double attempt[MOST_MOVES];
    for (int move = 0; move < g.moves; move++) attempt[move] = unit * log_uniform(1, spread);
    pose_graph(t, g.states, g.energy, g.moves, g.ends[0], attempt);
}

// As if it were too large to eliminate. Few that are cold would stay on their basins.
static void pose_on_basins(Trial *t, Family *make) {
    if (random_below(4)) t->temperature = log_uniform(0.2, 30);
    make(t);
    t->solver->settings.takes_basins = true;
}

void volume_on_basins(Trial *t) { pose_on_basins(t, random_volume); }
void graph_on_basins(Trial *t) { pose_on_basins(t, random_below(3) ? random_moves : symmetric_moves); }

void chain_on_basins(Trial *t) {
    Family *const kinds[] = {random_network, random_network, symmetric_network, star};
    pose_on_basins(t, kinds[random_below(LENGTH(kinds))]);
}

// Up to all that it has, or as many as the emulator has time for.
void many_levels(Trial *t) {
    Family *const kinds[] = {random_sk,      random_spins, symmetric_spins, cold_bimodal_sk, random_walk,
                             symmetric_walk, random_moves, random_network,  symmetric_moves, star};
    if (random_below(2)) t->temperature = log_uniform(0.2, 3);
    kinds[random_below(LENGTH(kinds))](t);
    t->levels = (int)fmin(t->dense.states - 1, log_uniform(9, tests_the_cpu() ? 80 : 12));
}
