// Reversible estimates with a planted answer: symmetric fluxes plus currents around cycles, which leave it as it is.
#include "models/balance.h"
#include "testing.h"

enum { SIDE = 8, PART = SIDE * SIDE * SIDE, STATES = 2 * PART, MOST_PAIRS = 3 * STATES + 2 };

typedef struct {
    double u[STATES];
    Pair pair[MOST_PAIRS];
    int ends[MOST_PAIRS][2], count;
} Planted;

static int pair_between(Planted *p, int x, int y) {
    for (int i = 0; i < p->count; i++)
        if (p->ends[i][0] == (x < y ? x : y) && p->ends[i][1] == (x < y ? y : x)) return i;
    p->ends[p->count][0] = x < y ? x : y;
    p->ends[p->count][1] = x < y ? y : x;
    return p->count++;
}

// `flux` is on each link both ways, and `current` one way.
static void add_cycle(Planted *p, const int *state, int length, double flux, double current) {
    for (int k = 0; k < length; k++) {
        const int x = state[k], y = state[(k + 1) % length], i = pair_between(p, x, y);
        p->pair[i].rate[x > y] += flux + current;
        p->pair[i].rate[x < y] += flux;
    }
}

// Two periodic cubes, joined by one cycle of one-way links.
static void plant(Planted *p, teq_data data, double roughness, double joining) {
    memset(p, 0, sizeof *p);
    for (int x = 0; x < STATES; x++) p->u[x] = roughness * random_normal() + (x < PART ? 0 : 3);
    for (int x = 0; x < STATES; x++)
        for (int stride = 1; stride < PART; stride *= SIDE) {
            if (x / stride % SIDE) continue;
            int ring[SIDE];
            for (int k = 0; k < SIDE; k++) ring[k] = x + k * stride;
            const double size = exp(roughness * random_normal());
            add_cycle(p, ring, SIDE, random_below(4) ? size : 0, size * random_uniform());
        }
    add_cycle(p, (int[]){0, 1, PART, PART + 1}, 4, 0, joining);
    for (int i = 0; i < p->count; i++)
        for (int way = 0; way < 2; way++) { // the flux from x to y is e^u_x K_xy, or c_yx / (1 + e^(u_y - u_x))
            const double from = p->u[p->ends[i][way]], to = p->u[p->ends[i][!way]];
            p->pair[i].rate[way] *= data == TEQ_RATES ? exp(-from) : 1 + exp(from - to);
        }
}

TEST(the_planted_balance_is_found_across_any_barrier) {
    static Planted p;
    static double u[STATES];
    seed_random(1);
    for (int trial = 0; trial < 24; trial++) {
        const teq_data data = trial & 1 ? TEQ_COUNTS : TEQ_RATES;
        const double joining[] = {1, 1e-9, data == TEQ_RATES ? 1e-200 : 1e-15};
        plant(&p, data, trial & 4 ? 2 : 0.3, joining[trial / 8]);
        const Pairs pairs = {STATES, p.count, p.pair, p.ends};
        Balance b = {.pairs = &pairs, .data = data, .never_eliminates = trial & 2, .u = u};
        assert_true(find_balance(&b));
        const bool may_give_up = data == TEQ_COUNTS && trial >= 20; // its counts span 1e21
        if (may_give_up && isinf(b.error)) continue;
        assert_true(b.error < 1e-9 && b.iterations < (b.never_eliminates ? 200 : 40));
        for (int x = 0; x < STATES; x++) assert_near(u[x] - u[0], p.u[x] - p.u[0], b.error + 1e-12);
    }
}

// A uniform ring that only turns one way. Half of its rate goes each way, and so does half of its counts.
TEST(a_one_way_ring_gives_its_closed_form) {
    enum { RING = 3000 };
    static int64_t row_start[RING + 1];
    static int32_t column[RING];
    static double value[RING];
    for (int x = 0; x < RING; x++) row_start[x + 1] = x + 1, column[x] = (x + 1) % RING, value[x] = 7;
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *problem;
    for (teq_data data = TEQ_RATES; data <= TEQ_COUNTS; data++) {
        assert_ok(solver, teq_problem_reversible(solver, RING, row_start, column, value, data, &problem));
        assert_relative(solve_one(solver, problem), (data == TEQ_RATES ? 7 : 1) * 2 * pow(sin(M_PI / RING), 2), 1e-8);
    }
    column[RING - 1] = 1;
    assert_int_equal(teq_problem_reversible(solver, RING, row_start, column, value, TEQ_COUNTS, &problem), TEQ_INVALID);
    assert_non_null(strstr(teq_error(solver), "connected"));
    teq_solver_free(solver);
}

TEST(weights_beyond_doubles_are_refused) {
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *problem;
    assert_int_equal(teq_problem_reversible(solver, 3, (int64_t[]){0, 1, 3, 4}, (int32_t[]){1, 0, 2, 1},
                                            (double[]){1e300, 1e-300, 1e300, 1e-300}, TEQ_RATES, &problem),
                     TEQ_INVALID);
    assert_non_null(strstr(teq_error(solver), "range"));
    teq_solver_free(solver);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_planted_balance_is_found_across_any_barrier),
                                       cmocka_unit_test(a_one_way_ring_gives_its_closed_form),
                                       cmocka_unit_test(weights_beyond_doubles_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
