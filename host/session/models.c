// The table of models. Their options are in option_table.c.
#include "session/models.h"

static const char COUPLINGS_NOTE[] = "U = -sum J s s - sum h s, with h on the diagonal";

static int size_of(const Options *o, const Parameters *p) { return (int)o->sizes.value[p->size]; }

static teq_status generate_sk(teq_solver *solver, const Options *o, const Parameters *p, teq_problem **problem,
                              Sides *sides) {
    const int spins = size_of(o, p);
    *sides = sides_of_matrix((size_t)spins, (size_t)spins);
    return teq_problem_sk(solver, spins, (teq_disorder)o->disorder, p->mean, p->field, o->seed, problem);
}

static void name_couplings(Text *disorder, const Options *o, const Parameters *p) {
    add_text(disorder, "%s", word_of(o, "--disorder"));
    if (p->mean != 0) add_text(disorder, " mean=%.12g", p->mean);
    if (p->field != 0) add_text(disorder, " field=%.12g", p->field);
}

static teq_status stack_couplings(teq_solver *solver, const Input *input, size_t count, const double *arrays,
                                  teq_problem **problem) {
    return teq_problem_ising(solver, (int)input->sides.length[0], count, arrays, problem);
}

static bool check_walk(const Options *o, Failure *failure) {
    return o->potential ? NONE_GIVEN("with --potential", "-L", "--hurst", "--seed")
                        : NONE_GIVEN("without --potential", "--label", "--header", "--decimal", "--format", "--array");
}

static teq_status generate_walk(teq_solver *solver, const Options *o, const Parameters *p, teq_problem **problem,
                                Sides *sides) {
    const int side = size_of(o, p);
    *sides = sides_of_matrix((size_t)side, (size_t)side);
    return teq_problem_walk(solver, side, p->hurst, (teq_boundary)o->boundary, o->seed, problem);
}

static void name_potentials(Text *disorder, const Options *o, const Parameters *p) {
    add_text(disorder, "hurst=%.12g%s", p->hurst, o->boundary == TEQ_PERIODIC ? " boundary=periodic" : "");
}

static teq_status stack_potentials(teq_solver *solver, const Input *input, size_t count, const double *arrays,
                                   teq_problem **problem) {
    const size_t *length = input->sides.length;
    return teq_problem_potential(solver, (int)length[0], (int)length[1],
                                 input->periodic ? TEQ_PERIODIC : TEQ_REFLECTING, count, arrays, problem);
}

static bool check_chain(const Options *o, Failure *failure) {
    if (!o->minima != !o->saddles) return refuse(failure, "--minima and --saddles go together");
    if (o->minima)
        return NONE_GIVEN("to a PATHSAMPLE database", "--kind", "--lag", "--from", "--format", "--array",
                          "--reversible", "--undirected");
    if (o->lags.count > 1 && o->lags.count != o->file_count)
        return refuse(failure, "--lag lists %zu values for %zu files", o->lags.count, o->file_count);
    return NONE_GIVEN("to a chain that is given by its rates or probabilities", "-T");
}

const Model MODEL_TABLE[MODELS] = {
    [MODEL_SK] = {{"sk -N SIZES", "Sherrington-Kirkpatrick spin glasses",
                   "  teq sk -N 6:16:2 --samples 5000 -o sk.csv\n"
                   "  teq sk -N 28 --dry-run\n"
                   "  teq sk -N 12 -T 0.1:0.7:0.1 --rule glauber --levels 3\n"},
                  .temperature = 0.5,
                  .needs = "-N, such as -N 6:16:2",
                  .generate = generate_sk,
                  .name_ensemble = name_couplings,
                  .matrix_note = COUPLINGS_NOTE},
    [MODEL_WALK] = {{"walk -L SIZES | --potential FILE...", "a random walk in a 2D potential",
                     "  teq walk -L 10:80:10 --samples 1000 -o walk.csv\n"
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
                     .purpose = FOR_SPINS,
                     .read = read_ising,
                     .stack = stack_couplings,
                     .tells_ground_energy = true,
                     .matrix_note = COUPLINGS_NOTE},
    [MODEL_CHAIN] = {{"chain FILE... | --minima FILE --saddles FILE", "your own reversible Markov chains",
                      "  teq chain transitions.npy --lag 10 --levels 5\n"
                      "  teq chain --minima min.data --saddles ts.data -T 0.1\n"},
                     .has_own_rates = true,
                     .check = check_chain,
                     .purpose = FOR_CHAIN,
                     .read = read_chain},
};
