// The other models of spins, and tables of energies that no couplings could give.
#include "families.h"

enum { MOST_TABLE = 1 << MOST_SPINS };

static uint64_t random_seed(void) { return (uint64_t)random_below(1 << 30); }
static int random_size(void) { return 2 + (int)((MOST_SPINS - 1) * sqrt(random_uniform())); }

void random_lattice(Trial *t) {
    static const int shapes[][4] = {{8}, {7}, {5}, {2, 4}, {3, 2}, {2, 2}, {2, 2, 2}, {2, 1, 2, 2}};
    const int *side = shapes[t->family = random_below(LENGTH(shapes))];
    int dimensions = 0, spins = 1;
    while (dimensions < 4 && side[dimensions]) spins *= side[dimensions++];
    const double mean = random_below(2) ? 0 : random_below(3) - 1, field = random_below(3) ? 0 : log_uniform(0.01, 3);
    const double spread = random_below(2) ? 1 : random_below(4) ? log_uniform(1e-6, 1) : 0;
    const teq_boundary boundary = (teq_boundary)random_below(2);
    const teq_disorder disorder = (teq_disorder)random_below(2);
    double couplings[MOST_SPINS * MOST_SPINS];
    assert_ok(t->solver, teq_problem_lattice(t->solver, dimensions, side, boundary, disorder, mean, spread, field,
                                             random_seed(), &t->problem));
    assert_ok(t->solver, teq_problem_sample(t->solver, t->problem, 0, couplings));
    t->dense = dense_spins(spins, couplings, t->temperature, t->rule);
}

static void pose_drawn_table(Trial *t, int spins) {
    double energies[MOST_TABLE];
    assert_ok(t->solver, teq_problem_sample(t->solver, t->problem, 0, energies));
    t->dense = dense_table(spins, energies, t->temperature, t->rule);
}

void random_pspin(Trial *t) {
    const int spins = random_size();
    t->family = 1 + random_below(spins);
    assert_ok(t->solver, teq_problem_pspin(t->solver, spins, t->family, random_seed(), &t->problem));
    pose_drawn_table(t, spins);
}

void random_rem(Trial *t) {
    const int spins = random_size();
    assert_ok(t->solver, teq_problem_rem(t->solver, spins, random_seed(), &t->problem));
    pose_drawn_table(t, spins);
}

// `by_count` has an energy for each number of spins that are down.
static double table_energy(int family, int x, const double *by_count) {
    switch (family) {
    case 0: return random_below(3);                                     // plateaus
    case 1: return random_below(30) ? 0 : -3 * random_uniform();        // a golf course
    case 2: return random_below(30) ? 0 : -2;                           // whose holes are alike
    case 3: return by_count[__builtin_popcount(x)];                     // mean field, with barriers of entropy
    case 4: return __builtin_popcount(x) * 0.3 + 0.2 * random_normal(); // a rough funnel
    case 5: return random_below(3) ? 3 : 1e-3 * random_normal();        // a maze
    default: return log(random_uniform() + 1e-9);                       // exponential traps
    }
}

void random_table(Trial *t) {
    const int spins = random_size(), states = 1 << spins;
    const bool is_even = random_below(3) == 0;
    const double blur = random_below(4) ? 0 : log_uniform(1e-10, 1e-2);
    double energies[MOST_TABLE], by_count[MOST_SPINS + 1];
    t->family = random_below(7);
    for (int down = 0; down <= spins; down++) by_count[down] = random_normal();
    for (int x = 0; x < states; x++) {
        const double own = table_energy(t->family, x, by_count);
        energies[x] = is_even && 2 * x >= states ? energies[states - 1 - x] : own + blur * random_normal();
    }
    assert_ok(t->solver, teq_problem_energies(t->solver, spins, 1, energies, &t->problem));
    t->dense = dense_table(spins, energies, t->temperature, t->rule);
}

// With so little room that the red-black scheme must merge basins.
void crowded_table(Trial *t) {
    Family *const kinds[] = {random_rem, random_rem, random_pspin, random_table};
    if (t->rule == TEQ_SYMMETRIC) t->rule = (teq_rule)random_below(2);
    kinds[random_below(LENGTH(kinds))](t);
    t->problem->definition->coarse_room = 4 + 2 * random_below(7);
}
