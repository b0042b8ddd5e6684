// Walks and chains against closed forms, and against each other.
#include "sparse/aggregation.h"
#include "testing.h"

TEST(a_free_walk_has_the_levels_of_its_waves) {
    enum { ROWS = 13, COLUMNS = 21 };
    static const double flat[ROWS * COLUMNS];
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    assert_ok(solver, teq_set_levels(solver, 2));
    for (teq_boundary boundary = TEQ_REFLECTING; boundary <= TEQ_PERIODIC; boundary++) {
        teq_problem *problem;
        teq_result result;
        double level[2];
        assert_ok(solver, teq_problem_potential(solver, ROWS, COLUMNS, boundary, 1, flat, &problem));
        assert_ok(solver, teq_solve(solver, problem, 0, 1, &result, level, NULL));
        assert_relative(level[0], 2 - 2 * cos((boundary ? 2 : 1) * M_PI / COLUMNS), 1e-8);
        assert_relative(level[1], 2 - 2 * cos(boundary ? 2 * M_PI / COLUMNS : M_PI / ROWS), 1e-8);
        teq_problem_free(problem);
    }
    teq_solver_free(solver);
}

typedef struct {
    int states;
    int64_t edges;
    double *log_weight, *log_conductance;
    int32_t *ends;
} EdgeList;

static EdgeList new_edge_list(int states, int most_edges) {
    return (EdgeList){states, 0, calloc(states, sizeof(double)), calloc(most_edges, sizeof(double)),
                      calloc(2 * (size_t)most_edges, sizeof(int32_t))};
}

static void add_metropolis_edge(EdgeList *n, int x, int y) {
    n->ends[2 * n->edges] = x, n->ends[2 * n->edges + 1] = y;
    n->log_conductance[n->edges++] = fmin(n->log_weight[x], n->log_weight[y]);
}

// Frees the list.
static teq_problem *pose_chain(teq_solver *solver, EdgeList *n) {
    teq_problem *chain;
    assert_ok(solver,
              teq_problem_network(solver, n->states, n->log_weight, n->edges, n->ends, n->log_conductance, &chain));
    free(n->log_weight), free(n->log_conductance), free(n->ends);
    return chain;
}

static double solve_network(teq_solver *solver, EdgeList *n) { return solve_one(solver, pose_chain(solver, n)); }

static teq_result result_of(teq_solver *solver, teq_problem *chain) {
    teq_result result;
    assert_ok(solver, teq_solve(solver, chain, 0, 1, &result, NULL, NULL));
    assert_int_equal(result.flag, TEQ_FLAG_OK);
    return result;
}

static Preconditioner last_preconditioner(const teq_solver *solver) {
    return solver->engine.work[answering_stage(solver)].preconditioner;
}

// The two differ in their order of elimination and in their product.
TEST(a_cold_walk_agrees_with_the_same_walk_as_a_chain) {
    enum { SIDE = 30, SITES = SIDE * SIDE };
    const double temperature = 0.05;
    teq_solver *solver = test_solver(temperature, TEQ_METROPOLIS);
    teq_problem *walk;
    EdgeList n = new_edge_list(SITES, 2 * SITES);
    assert_ok(solver, teq_problem_walk(solver, SIDE, 0.5, TEQ_REFLECTING, 5, &walk));
    assert_ok(solver, teq_problem_sample(solver, walk, 0, n.log_weight));
    for (int x = 0; x < SITES; x++) n.log_weight[x] /= -temperature;
    for (int x = 0; x < SITES; x++) {
        if (x % SIDE) add_metropolis_edge(&n, x - 1, x);
        if (x >= SIDE) add_metropolis_edge(&n, x - SIDE, x);
    }
    const double level = solve_one(solver, walk);
    assert_true(level < 1e-20);
    assert_relative(solve_network(solver, &n), level, 2e-8);
    assert_int_equal(last_preconditioner(solver), PRECONDITION_EXACT);
    teq_solver_free(solver);
}

// By inverse iteration on the fluxes through the edges, which has only positive terms.
static double level_of_line(const double *energy, int sites, double temperature) {
    enum { MOST_SITES = 256, ITERATIONS = 200 };
    long double left[MOST_SITES], right[MOST_SITES], conductance[MOST_SITES], slope[MOST_SITES], next[MOST_SITES];
    for (int edge = 0; edge + 1 < sites; edge++) {
        left[edge] = right[edge] = 0;
        for (int x = 0; x < sites; x++) (x <= edge ? left : right)[edge] += expl(-energy[x] / temperature);
        conductance[edge] = expl(-fmax(energy[edge], energy[edge + 1]) / temperature);
        slope[edge] = 1;
    }
    long double time = 0;
    for (int i = 0; i < ITERATIONS; i++) {
        time = 0;
        for (int a = 0; a + 1 < sites; a++) {
            next[a] = 0;
            for (int b = 0; b + 1 < sites; b++) next[a] += left[a < b ? a : b] * right[a < b ? b : a] * slope[b];
            time += next[a] /= (left[0] + right[0]) * conductance[a];
        }
        for (int a = 0; a + 1 < sites; a++) slope[a] = next[a] / time;
    }
    return (double)(1 / time);
}

// Its energy is a sum over the two directions, so its level is the lower of theirs. On a GPU the smaller size has
// samples side by side, the larger several threads for each row, and both have tree levels that take many blocks.
TEST(a_large_cold_walk_has_the_level_of_its_slower_direction) {
    const int sides[] = {64, getenv("TEQ_TEST_SMALL") ? 0 : 220};
    teq_solver *solver = test_solver(0.1, TEQ_METROPOLIS);
    seed_random(3);
    for (size_t i = 0; i < LENGTH(sides) && sides[i]; i++) {
        const int side = sides[i];
        double *line = calloc((size_t)side * (side + 2), sizeof *line), *other = line + side, *energy = other + side;
        for (int x = 0; x < 2 * side; x++) line[x] = 2 * random_normal();
        for (int x = 0; x < side * side; x++) energy[x] = line[x / side] + other[x % side];
        teq_problem *walk;
        assert_ok(solver, teq_problem_potential(solver, side, side, TEQ_REFLECTING, 1, energy, &walk));
        const double level = solve_one(solver, walk),
                     wanted = fmin(level_of_line(line, side, 0.1), level_of_line(other, side, 0.1));
        assert_int_equal(answering_stage(solver), STAGE_NARROW);
        assert_true(wanted < 1e-30);
        assert_relative(level, wanted, 1e-8);
        free(line);
    }
    teq_solver_free(solver);
}

// A hypercube fills in. At the larger size its factor passes the bound, too.
TEST(a_chain_too_full_to_eliminate_agrees_with_its_spins) {
    if (getenv("TEQ_TEST_SMALL")) skip();
    enum { MOST_SPINS = 15 };
    const int N = tests_the_cpu() ? MOST_SPINS : 12, states = 1 << N;
    const double temperature = 0.25;
    teq_solver *solver = test_solver(temperature, TEQ_METROPOLIS);
    teq_problem *spins;
    double couplings[MOST_SPINS * MOST_SPINS];
    EdgeList n = new_edge_list(states, N * states / 2);
    assert_ok(solver, teq_problem_sk(solver, N, TEQ_GAUSSIAN, 0, 0.1, 1, &spins));
    assert_ok(solver, teq_problem_sample(solver, spins, 0, couplings));
    for (int x = 0; x < states; x++) {
        for (int i = 0; i < N; i++)
            for (int j = i; j < N; j++)
                n.log_weight[x] +=
                    couplings[i * N + j] * (1 - 2 * ((x >> i ^ (i == j ? 0 : x >> j)) & 1)) / temperature;
        for (int i = 0; i < N; i++)
            if (x >> i & 1) add_metropolis_edge(&n, x ^ 1 << i, x);
    }
    const double level = solve_one(solver, spins);
    teq_problem *chain = pose_chain(solver, &n);
    const teq_result on_basins = result_of(solver, chain);
    assert_relative(on_basins.e1, level, 2e-8);
    assert_int_equal(answering_stage(solver), STAGE_RAYLEIGH);
    assert_in_range(on_basins.iterations, 10, 60);
    solver->settings.fallback = PREFER_NO_BASINS;
    assert_relative(result_of(solver, chain).e1, level, 2e-8);
    assert_int_equal(last_preconditioner(solver), PRECONDITION_HIERARCHY);
    teq_problem_free(chain), teq_solver_free(solver);
}

// A ring with two chords from each state, and weights that are spread evenly over e^span.
static EdgeList random_graph(int states, double span) {
    EdgeList n = new_edge_list(states, 3 * states);
    seed_random(1);
    for (int x = 0; x < states; x++) n.log_weight[x] = span * random_uniform();
    for (int x = 0; x < states; x++)
        for (int k = 0; k < 3; k++) add_metropolis_edge(&n, x, k ? random_below(states) : (x + 1) % states);
    return n;
}

TEST(a_chain_that_fills_in_is_eliminated_only_for_a_proof_or_as_its_last_stage) {
    if (getenv("TEQ_TEST_SMALL") || !tests_the_cpu()) skip();
    for (int span = 10; span <= 250; span *= 5) {
        teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
        EdgeList n = random_graph(5000, span);
        teq_problem *chain = pose_chain(solver, &n);
        const Preconditioner cheapest = span == 10 ? PRECONDITION_BASINS : PRECONDITION_HIERARCHY;
        const teq_result first = result_of(solver, chain);
        assert_int_equal(last_preconditioner(solver), cheapest);
        assert_in_range(first.iterations, 10, 300);

        assert_ok(solver, teq_set_certify(solver, 1));
        const double proven = result_of(solver, chain).e1;
        assert_int_equal(last_preconditioner(solver), PRECONDITION_EXACT);
        assert_relative(first.e1, proven, 1e-8);

        assert_ok(solver, teq_set_certify(solver, 0));
        assert_near(result_of(solver, chain).e1, first.e1, 0);
        assert_int_equal(last_preconditioner(solver), cheapest);

        assert_ok(solver, teq_set_max_iterations(solver, first.iterations / 2));
        assert_relative(result_of(solver, chain).e1, proven, 1e-8);
        assert_int_equal(last_preconditioner(solver), PRECONDITION_EXACT);

        teq_result crowded_out;
        assert_ok(solver, teq_set_memory(solver, 8 << 20) || teq_solve(solver, chain, 0, 1, &crowded_out, NULL, NULL));
        assert_true(crowded_out.flag == TEQ_FLAG_MEMORY && crowded_out.e1 > proven * (1 - 1e-8));
        teq_problem_free(chain), teq_solver_free(solver);
    }
}

// Exchanges on a complete graph of like spins have the levels j (N + 1 - j), the jth of them C(N, j) - C(N, j - 1)
// times. Each sample of the stack is another multiple of one field, and only the first is flat.
TEST(a_stack_of_exchanges_is_solved_on_basins_as_each_sample_is_alone) {
    enum { N = 10, STATES = 252, MOVES = STATES * N * N / 8, COUNT = 5 };
    static int32_t ends[MOVES][2];
    static double energies[COUNT][STATES];
    int number[1 << N], states = 0, moves = 0;
    for (int x = 0; x < 1 << N; x++) {
        if (__builtin_popcount(x) != N / 2) continue;
        for (int k = 0; k < COUNT; k++) energies[k][states] = k * sin(x * x);
        number[x] = states++;
        for (int pair = 0; pair < N * N; pair++) {
            const int y = x ^ 1 << pair / N ^ 1 << pair % N;
            if (pair / N < pair % N && y < x && __builtin_popcount(y) == N / 2)
                ends[moves][0] = number[x], ends[moves++][1] = number[y];
        }
    }
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *graph;
    teq_result together[COUNT], alone;
    solver->settings.takes_basins = true;
    assert_ok(solver, teq_set_threads(solver, 1));
    assert_ok(solver, teq_problem_graph(solver, STATES, moves, ends[0], NULL, COUNT, energies[0], &graph));
    assert_ok(solver, teq_solve(solver, graph, 1, COUNT - 1, together + 1, NULL, NULL));
    assert_int_equal(solver->engine.work[STAGE_RAYLEIGH].solved, COUNT - 1);
    assert_in_range(solver->engine.work[STAGE_RAYLEIGH].iterations / (COUNT - 1), 10, 100);
    for (int k = 1; k < COUNT; k++) {
        assert_ok(solver, teq_solve(solver, graph, k, 1, &alone, NULL, NULL));
        assert_near(together[k].e1, alone.e1, 0);
    }
    assert_ok(solver, teq_set_certify(solver, 1));
    for (int k = 1; k < COUNT; k++) {
        assert_ok(solver, teq_solve(solver, graph, k, 1, &alone, NULL, NULL));
        assert_int_equal(last_preconditioner(solver), PRECONDITION_EXACT);
        assert_relative(together[k].e1, alone.e1, 1e-8);
    }
    double level[N + 1];
    assert_ok(solver, teq_set_certify(solver, 0) || teq_set_levels(solver, N + 1));
    assert_ok(solver, teq_solve(solver, graph, 0, 1, &alone, level, NULL));
    assert_int_equal(answering_stage(solver), STAGE_SUBSPACE);
    for (int j = 0; j <= N; j++) assert_relative(level[j], j < N - 1 ? N : 2 * (N - 1), 1e-8);
    teq_problem_free(graph), teq_solver_free(solver);
}

// A CPU takes the products of a stack with a sample in each lane, and those of a lone sample with a state in each.
TEST(a_sample_has_the_same_bytes_in_a_stack_under_every_rule) {
    enum { STATES = 37, MOVES = 3 * STATES, COUNT = 11 };
    int32_t ends[MOVES][2];
    double attempt[MOVES], energies[COUNT * STATES];
    const int count = tests_the_cpu() ? COUNT : 2;
    seed_random(2);
    for (int move = 0; move < MOVES; move++) {
        ends[move][0] = move / 3;
        ends[move][1] = move % 3 ? random_below(STATES) : (move / 3 + 1) % STATES;
        attempt[move] = log_uniform(0.1, 1);
    }
    for (int x = 0; x < COUNT * STATES; x++) energies[x] = random_normal();
    for (teq_rule rule = TEQ_METROPOLIS; rule <= TEQ_SYMMETRIC; rule++) {
        teq_solver *solver = test_solver(1, rule);
        teq_problem *graph;
        teq_result together[COUNT], alone;
        solver->settings.takes_basins = true;
        assert_ok(solver, teq_problem_graph(solver, STATES, MOVES, ends[0], attempt, COUNT, energies, &graph));
        assert_ok(solver, teq_set_threads(solver, 1) || teq_solve(solver, graph, 0, count, together, NULL, NULL));
        assert_int_equal(solver->engine.work[STAGE_RAYLEIGH].solved, count);
        for (int k = 0; k < count; k++) {
            assert_ok(solver, teq_solve(solver, graph, k, 1, &alone, NULL, NULL));
            assert_near(together[k].e1, alone.e1, 0);
            assert_int_equal(together[k].iterations, alone.iterations);
        }
        teq_problem_free(graph), teq_solver_free(solver);
    }
}

TEST(wrong_moves_are_named) {
    const struct {
        int32_t ends[4];
        double rate[2];
        const char *fault;
    } cases[] = {{{0, 1, 1, 3}, {1, 1}, "move 1 has the state 3"},
                 {{0, 1, 1, 2}, {1, NAN}, "rate of move 1"},
                 {{0, 1, 1, 2}, {1, 0}, "do not join all states"},
                 {{0, 1, 1, 2}, {1e300, 1e-300}, "range of doubles"}};
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *graph;
    for (size_t i = 0; i < LENGTH(cases); i++) {
        assert_int_equal(teq_problem_graph(solver, 3, 2, cases[i].ends, cases[i].rate, 1, (double[3]){0}, &graph),
                         TEQ_INVALID);
        assert_non_null(strstr(teq_error(solver), cases[i].fault));
    }
    teq_solver_free(solver);
}

// Its separators are wide enough for dense blocks. Its energy is a sum over the directions.
TEST(a_cold_solid_has_the_level_of_its_slowest_direction) {
    enum { SIDE = 13, SITES = SIDE * SIDE * SIDE };
    const int stride[] = {1, SIDE, SIDE * SIDE};
    const double temperature = 0.1;
    double line[3][SIDE], wanted = INFINITY;
    EdgeList n = new_edge_list(SITES, 3 * SITES);
    seed_random(4);
    for (int axis = 0; axis < 3; axis++) {
        for (int i = 0; i < SIDE; i++) line[axis][i] = 2 * random_normal();
        for (int x = 0; x < SITES; x++) n.log_weight[x] -= line[axis][x / stride[axis] % SIDE] / temperature;
        wanted = fmin(wanted, level_of_line(line[axis], SIDE, temperature));
    }
    for (int axis = 0; axis < 3; axis++)
        for (int x = 0; x < SITES; x++)
            if (x / stride[axis] % SIDE) add_metropolis_edge(&n, x - stride[axis], x);
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    assert_ok(solver, teq_set_certify(solver, 1));
    assert_relative(solve_network(solver, &n), wanted, 1e-8);
    assert_int_equal(last_preconditioner(solver), PRECONDITION_EXACT);
    teq_solver_free(solver);
}

TEST(groups_never_span_a_weak_edge_and_keep_the_flow_between_them) {
    enum { STATES = 9 };
    int ends[STATES][2];
    double conductance[STATES];
    for (int x = 0; x < STATES; x++) ends[x][0] = x, ends[x][1] = (x + 1) % STATES, conductance[x] = x % 3 ? 1 : 1e-30;
    WeightedGraph ring = {STATES, STATES, ends[0], conductance, {0}};
    Aggregation a;
    assert_true(find_adjacency(&ring.adjacency, STATES, STATES, ends[0]) && aggregate(&ring, &a));
    for (int x = 0; x < STATES; x++) assert_int_equal(a.group[x] == a.group[(x + 1) % STATES], x % 3 != 0);
    assert_int_equal(a.coarse.edges, 3);
    for (int edge = 0; edge < 3; edge++) assert_near(a.coarse.conductance[edge], 1e-30, 0);
    free_aggregation(&a), free_adjacency(&ring.adjacency);
}

static int count_right_levels(void *count, const teq_batch *batch) {
    for (size_t i = 0; i < batch->count; i++)
        __atomic_fetch_add((int *)count, fabs(batch->results[i].e1 - (2 - sqrt(2))) < 1e-8, __ATOMIC_RELAXED);
    return 0;
}

// All states weigh the same. The levels solve 1 + sum rate / (rate - E) = 0, with one between each rate and the next.
static long double star_level(const double *log_rate, int leaves, int rank) {
    long double low = expl(log_rate[rank - 1]), high = expl(log_rate[rank]);
    for (int halving = 0; halving < 40; halving++) {
        const long double middle = (low + high) / 2;
        long double sum = 1;
        for (int x = 0; x < leaves; x++) sum += 1 / (1 - middle / expl(log_rate[x]));
        *(sum < 0 ? &low : &high) = middle;
    }
    return low;
}

TEST(a_dense_cluster_of_levels_takes_few_iterations) {
    enum { LEAVES = 600, LEVELS = 2 };
    static double log_weight[LEAVES + 1], log_rate[LEAVES];
    static int32_t ends[LEAVES][2];
    for (int x = 0; x < LEAVES; x++) log_rate[x] = 1e-6 * x, ends[x][0] = x, ends[x][1] = LEAVES;
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *star;
    teq_result result;
    double level[LEVELS];
    assert_ok(solver, teq_set_levels(solver, LEVELS));
    assert_ok(solver, teq_problem_network(solver, LEAVES + 1, log_weight, LEAVES, ends[0], log_rate, &star));
    assert_ok(solver, teq_solve(solver, star, 0, 1, &result, level, NULL));
    assert_int_equal(result.flag, TEQ_FLAG_OK);
    assert_in_range(result.iterations, 1, 300);
    for (int k = 0; k < LEVELS; k++) assert_relative(level[k], star_level(log_rate, LEAVES, k + 1), result.rel_error);
    teq_problem_free(star), teq_solver_free(solver);
}

TEST(one_chain_may_be_asked_for_several_times) {
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *path;
    const teq_range thrice[] = {{0, 1, 1}, {0, 1, 1}, {0, 1, 1}};
    int right = 0;
    assert_ok(solver,
              teq_problem_network(solver, 4, (double[4]){0}, 3, (int32_t[]){0, 1, 1, 2, 2, 3}, (double[3]){0}, &path));
    assert_ok(solver, teq_stream(solver, path, thrice, LENGTH(thrice), count_right_levels, &right));
    assert_int_equal(right, LENGTH(thrice));
    teq_problem_free(path), teq_solver_free(solver);
}

TEST(rates_give_their_weights_and_faults_are_named) {
    const int64_t start[] = {0, 2, 4, 6};
    const int32_t column[] = {1, 2, 0, 2, 0, 1};
    teq_solver *solver = test_solver(1, TEQ_METROPOLIS);
    teq_problem *chain;
    // Where each rate depends on its target alone, every level is their sum.
    assert_ok(solver, teq_problem_chain(solver, 3, start, column, (double[]){2e30, 4e30, 1e30, 4e30, 1e30, 2e30}, NULL,
                                        NULL, &chain));
    assert_relative(solve_one(solver, chain), 7e30, 1e-8);

    const double drift[] = {1.001, 1, 1, 1, 1, 1}, rounding[] = {1e-3, 0, 0, 0, 0, 0};
    assert_int_equal(teq_problem_chain(solver, 3, start, column, drift, NULL, (const char *[]){"a", "b", "c"}, &chain),
                     TEQ_INVALID);
    assert_non_null(strstr(teq_error(solver), "cycle c -> a -> b -> c"));
    assert_ok(solver, teq_problem_chain(solver, 3, start, column, drift, rounding, NULL, &chain));
    assert_relative(solve_one(solver, chain), 3, 1e-3);
    assert_int_equal(teq_problem_chain(solver, 3, start, column, (double[]){0, 1, 1, 1, 1, 1}, NULL, NULL, &chain),
                     TEQ_INVALID);
    assert_non_null(strstr(teq_error(solver), "from 1 to 0 is one-way"));
    assert_int_equal(teq_problem_chain(solver, 3, start, column, (double[]){1, 0, 1, 0, 1, 1}, NULL, NULL, &chain),
                     TEQ_INVALID);
    assert_non_null(strstr(teq_error(solver), "2, 1 states"));
    teq_solver_free(solver);
}

int main(int argc, char **argv) {
    choose_test_device(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_free_walk_has_the_levels_of_its_waves),
        cmocka_unit_test(a_cold_walk_agrees_with_the_same_walk_as_a_chain),
        cmocka_unit_test(a_large_cold_walk_has_the_level_of_its_slower_direction),
        cmocka_unit_test(a_chain_too_full_to_eliminate_agrees_with_its_spins),
        cmocka_unit_test(a_chain_that_fills_in_is_eliminated_only_for_a_proof_or_as_its_last_stage),
        cmocka_unit_test(a_stack_of_exchanges_is_solved_on_basins_as_each_sample_is_alone),
        cmocka_unit_test(a_sample_has_the_same_bytes_in_a_stack_under_every_rule),
        cmocka_unit_test(wrong_moves_are_named),
        cmocka_unit_test(a_cold_solid_has_the_level_of_its_slowest_direction),
        cmocka_unit_test(groups_never_span_a_weak_edge_and_keep_the_flow_between_them),
        cmocka_unit_test(a_dense_cluster_of_levels_takes_few_iterations),
        cmocka_unit_test(one_chain_may_be_asked_for_several_times),
        cmocka_unit_test(rates_give_their_weights_and_faults_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
