// The table of models. Their options are in option_table.c.
#include "session/models.h"

static const char COUPLINGS_NOTE[] = "U = -sum J s s - sum h s, with h on the diagonal";

static int size_of(const Options *o, const Parameters *p) { return (int)o->ensemble.sizes.value[p->size]; }

static bool are_zeros(List list) {
    for (size_t i = 0; i < list.count; i++)
        if (list.value[i] != 0) return false;
    return true;
}

static bool check_sk(const Options *o, Failure *failure) {
    const char *other = o->ensemble.disorder != TEQ_GAUSSIAN ? "--disorder bimodal"
                        : !are_zeros(o->ensemble.means)      ? "--mean"
                        : !are_zeros(o->ensemble.fields)     ? "--field"
                                                             : NULL;
    return !o->ensemble.rare_decades || !other ||
           refuse(failure,
                  "%s does not apply with --rare, whose weights are those of Gaussian couplings with no mean or field",
                  other);
}

static teq_status generate_sk(teq_solver *solver, const Options *o, const Parameters *p, teq_problem **problem,
                              Sides *sides) {
    const int spins = size_of(o, p);
    *sides = sides_of_matrix((size_t)spins, (size_t)spins);
    if (o->ensemble.rare_decades)
        return teq_problem_rare_sk(solver, spins, o->ensemble.rare_decades, o->ensemble.seed, problem);
    return teq_problem_sk(solver, spins, (teq_disorder)o->ensemble.disorder, p->mean, p->field, o->ensemble.seed,
                          problem);
}

static void name_couplings(Text *disorder, const Options *o, const Parameters *p) {
    add_text(disorder, "%s", word_of(o, "--disorder"));
    if (p->mean != 0) add_text(disorder, " mean=%.12g", p->mean);
    if (p->field != 0) add_text(disorder, " field=%.12g", p->field);
    if (o->ensemble.rare_decades) add_text(disorder, RARE_MARK "%.12g", o->ensemble.rare_decades);
}

static teq_status stack_couplings(teq_solver *solver, const Stack *stack, teq_problem **problem) {
    return teq_problem_ising(solver, (int)stack->first->sides.length[0], stack->count, stack->arrays, problem);
}

static bool is_open(const Options *o) { return was_given(o, "--boundary") && o->ensemble.boundary != TEQ_PERIODIC; }

static teq_status generate_lattice(teq_solver *solver, const Options *o, const Parameters *p, teq_problem **problem,
                                   Sides *sides) {
    const LatticeShape *shape = &o->ensemble.shapes[p->size];
    *sides = sides_of_matrix((size_t)size_of(o, p), (size_t)size_of(o, p));
    return teq_problem_lattice(solver, shape->dimensions, shape->side, is_open(o) ? TEQ_REFLECTING : TEQ_PERIODIC,
                               (teq_disorder)o->ensemble.disorder, p->mean, o->ensemble.spread, p->field,
                               o->ensemble.seed, problem);
}

// With the size, this tells the shape. Yet a family has one name, so that its sizes make one group: dim=2 for 3x3, 3x4
// and 4x4, whose sides rise by one at most; or shape=2xL for 2x4, 2x6 and 2x8.
static void name_shape(Text *disorder, const LatticeShape *shape) {
    const int *side = shape->side, last = shape->dimensions - 1;
    int longest = 0;
    bool rises = true;
    for (int axis = 1; axis <= last; axis++) {
        rises &= side[axis] >= side[axis - 1];
        if (side[axis] >= side[longest]) longest = axis;
    }
    if (rises && side[last] - side[0] <= 1) {
        add_text(disorder, " dim=%d", shape->dimensions);
        return;
    }
    for (int axis = 0; axis <= last; axis++) {
        add_text(disorder, "%s", axis ? "x" : " shape=");
        if (axis == longest)
            add_text(disorder, "L");
        else
            add_text(disorder, "%d", side[axis]);
    }
}

static void name_lattice(Text *disorder, const Options *o, const Parameters *p) {
    name_couplings(disorder, o, p);
    if (o->ensemble.spread != 1) add_text(disorder, " spread=%.12g", o->ensemble.spread);
    name_shape(disorder, &o->ensemble.shapes[p->size]);
    if (is_open(o)) add_text(disorder, " boundary=open");
}

static Sides sides_of_table(int spins) { return (Sides){1, {(size_t)1 << spins}}; }

static bool check_pspin(const Options *o, Failure *failure) {
    return o->ensemble.order || refuse(failure, "teq pspin needs -p, such as -p 3");
}

static teq_status generate_pspin(teq_solver *solver, const Options *o, const Parameters *p, teq_problem **problem,
                                 Sides *sides) {
    *sides = sides_of_table(size_of(o, p));
    return teq_problem_pspin(solver, size_of(o, p), (int)o->ensemble.order, o->ensemble.seed, problem);
}

static teq_status generate_rem(teq_solver *solver, const Options *o, const Parameters *p, teq_problem **problem,
                               Sides *sides) {
    *sides = sides_of_table(size_of(o, p));
    return teq_problem_rem(solver, size_of(o, p), o->ensemble.seed, problem);
}

static void name_table(Text *disorder, const Options *o, const Parameters *p) {
    name_couplings(disorder, o, p);
    if (o->ensemble.order) add_text(disorder, " p=%d", (int)o->ensemble.order);
}

static teq_status stack_tables(teq_solver *solver, const Stack *stack, teq_problem **problem) {
    return teq_problem_energies(solver, (int)stack->first->size, stack->count, stack->arrays, problem);
}

static bool check_walk(const Options *o, Failure *failure) {
    return o->input.potential ? NONE_GIVEN("with --potential", "-L", "--hurst", "--seed")
                              : NONE_GIVEN("without --potential", "--label", "--header", "--decimal", "--format",
                                           "--array", "--largest-component");
}

static teq_status generate_walk(teq_solver *solver, const Options *o, const Parameters *p, teq_problem **problem,
                                Sides *sides) {
    const int side = size_of(o, p);
    *sides = (Sides){(int)o->ensemble.dimensions, {(size_t)side, (size_t)side, (size_t)side}};
    return teq_problem_walk_in(solver, sides->axes, side, p->hurst, (teq_boundary)o->ensemble.boundary,
                               o->ensemble.seed, problem);
}

static void name_potentials(Text *disorder, const Options *o, const Parameters *p) {
    add_text(disorder, "hurst=%.12g%s", p->hurst, o->ensemble.boundary == TEQ_PERIODIC ? " boundary=periodic" : "");
}

static teq_status stack_potentials(teq_solver *solver, const Stack *stack, teq_problem **problem) {
    const Input *input = stack->first;
    int side[3] = {1, 1, 1};
    for (int axis = 0; axis < input->sides.axes; axis++)
        side[3 - input->sides.axes + axis] = (int)input->sides.length[axis];
    return teq_problem_volume(solver, side[0], side[1], side[2], input->periodic ? TEQ_PERIODIC : TEQ_REFLECTING,
                              stack->count, stack->arrays, problem);
}

static teq_status stack_on_graph(teq_solver *solver, const Stack *stack, teq_problem **problem) {
    const Moves *moves = stack->moves;
    return teq_problem_graph(solver, (int32_t)moves->states, (int64_t)moves->count, moves->ends, moves->rate,
                             stack->count, stack->arrays, problem);
}

static bool check_chain(const Options *o, Failure *failure) {
    const bool has_minima = o->input.minima != NULL, has_saddles = o->input.saddles != NULL;
    if (has_minima != has_saddles) return refuse(failure, "--minima and --saddles go together");
    if (o->input.minima)
        return NONE_GIVEN("to a PATHSAMPLE database", "--kind", "--lag", "--from", "--format", "--array",
                          "--reversible", "--undirected", "--samples", "--first", "--pick");
    if (o->input.lags.count > 1 && o->input.lags.count != o->file_count)
        return refuse(failure, "--lag lists %zu values for %zu files", o->input.lags.count, o->file_count);
    return NONE_GIVEN("to a chain that is given by its rates or probabilities", "-T");
}

const ModelCommand MODEL_TABLE[MODELS] = {
    [MODEL_SK] = {{"sk -N SIZES", "Sherrington-Kirkpatrick spin glasses",
                   "  teq sk -N 6:16:2 --samples 5000 -o sk.csv\n"
                   "  teq sk -N 28 --dry-run\n"
                   "  teq sk -N 40 --estimate\n"
                   "  teq sk -N 8 --rare 30 --samples 60000 -o rare.csv\n"
                   "  teq sk -N 12 -T 0.1:0.7:0.1 --rule glauber --levels 3\n"},
                  .temperature = 0.5,
                  .has_spins = true,
                  .can_be_estimated = true,
                  .check = check_sk,
                  .needs = "-N, such as -N 6:16:2",
                  .generate = generate_sk,
                  .name_ensemble = name_couplings,
                  .matrix_note = COUPLINGS_NOTE},
    [MODEL_WALK] = {{"walk -L SIZES | --potential FILE...", "a random walk in a potential",
                     "  teq walk -L 10:80:10 --samples 1000 -o walk.csv\n"
                     "  teq walk --dim 1 -L 100,1000,10000 --samples 1000\n"
                     "  teq walk --potential landscape.txt -T 0.2 --vectors modes\n"},
                    .temperature = 1,
                    .check = check_walk,
                    .needs = "-L, such as -L 10:80:10, or --potential FILE",
                    .generate = generate_walk,
                    .name_ensemble = name_potentials,
                    .purpose = FOR_POTENTIAL,
                    .read = read_potential,
                    .stack = stack_potentials,
                    .matrix_note = "energies"},
    [MODEL_ISING] = {{"ising FILE... -T LIST", "your own Ising models and QUBOs",
                      "  teq ising couplings.txt -T 0.5\n"
                      "  teq ising stack.npy -T 0.1 --energy plus -o rows.csv\n"},
                     .has_spins = true,
                     .can_be_estimated = true,
                     .purpose = FOR_SPINS,
                     .read = read_ising,
                     .stack = stack_couplings,
                     .tells_ground_energy = true,
                     .matrix_note = COUPLINGS_NOTE},
    [MODEL_CHAIN] = {{"chain FILE... | --minima FILE --saddles FILE", "your own Markov chains",
                      "  teq chain transitions.npy --lag 10 --levels 5\n"
                      "  teq chain --minima min.data --saddles ts.data -T 0.1\n"},
                     .has_own_rates = true,
                     .check = check_chain,
                     .purpose = FOR_CHAIN,
                     .read = read_chain},
    [MODEL_LATTICE] = {{"lattice --shape SHAPES -T LIST", "Edwards-Anderson and random-field models",
                        "  teq lattice --shape 3x3,3x4,4x4 -T 0.5 --samples 1000 -o ea.csv\n"
                        "  teq lattice --shape 4x4 -T 2.269 --mean 1 --spread 0 --rule glauber\n"},
                       .has_spins = true,
                       .can_be_estimated = true,
                       .needs = "--shape, such as --shape 4x4",
                       .generate = generate_lattice,
                       .name_ensemble = name_lattice,
                       .matrix_note = COUPLINGS_NOTE},
    [MODEL_PSPIN] = {{"pspin -N SIZES -p P -T LIST", "p-spin glasses",
                      "  teq pspin -N 6:12:2 -p 3 -T 0.5 --samples 1000 -o pspin.csv\n"},
                     .has_spins = true,
                     .check = check_pspin,
                     .needs = "-N, such as -N 6:12:2",
                     .generate = generate_pspin,
                     .name_ensemble = name_table},
    [MODEL_REM] = {{"rem -N SIZES -T LIST", "the random energy model",
                    "  teq rem -N 6:12:2 -T 0.5 --samples 1000 -o rem.csv\n"},
                   .has_spins = true,
                   .needs = "-N, such as -N 6:12:2",
                   .generate = generate_rem,
                   .name_ensemble = name_table},
    [MODEL_ENERGIES] = {{"energies FILE... -T LIST", "your own energies for all 2^N states",
                         "  teq energies table.npy -T 0.5\n"},
                        .has_spins = true,
                        .purpose = FOR_ENERGIES,
                        .read = read_energies,
                        .stack = stack_tables},
    [MODEL_GRAPH] = {{"graph EDGES --energies FILE... -T LIST", "your own moves, with a stack of energies",
                      "  teq graph exchanges.txt --energies stack.npy -T 0.5\n"},
                     .purpose = FOR_ENERGIES,
                     .read = read_energies,
                     .stack = stack_on_graph},
};
