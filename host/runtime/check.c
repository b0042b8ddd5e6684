// Cases with known answers.
#include "runtime/check.h"

#include <math.h>

#include "models/models.h"
#include "runtime/engine.h"

typedef struct {
    Engine engine;
    Devices device;
    Error *error;
} Examiner;

typedef struct {
    const char *name;
    Rule rule;
    double temperature;
    uint64_t sample;
    double level;
} Case;

static int keep_result(void *result, const teq_batch *batch) {
    if (batch->count) *(teq_result *)result = batch->results[0];
    return 0;
}

// Frees the problem.
static teq_status expect(Examiner *examiner, Problem *problem, Case known) {
    teq_result result = {0};
    Settings settings = default_settings();
    settings.rule = known.rule;
    settings.temperature = known.temperature;
    teq_problem held = {.definition = problem};
    const Order order = {&held, &(teq_range){known.sample, 1, 1}, 1, .sink = keep_result, .sink_user = &result};
    const teq_status status =
        engine_run(&examiner->engine, &LADDER_METHOD, &order, &settings, &examiner->device, examiner->error);
    release_problem(&held);
    if (status || (result.flag == TEQ_FLAG_OK && fabs(result.e1 / known.level - 1) < 2e-8)) return status;
    return fail(examiner->error, TEQ_DEVICE, "%s gave E1 = %.12g (%s), and the answer is %.12g", known.name, result.e1,
                verdict_name((Verdict)result.flag), known.level);
}

// Glauber's ring: E1 = 1 - tanh(2 / T).
static teq_status check_ring(Examiner *examiner, int spins, double temperature) {
    double couplings[MAX_SPINS * MAX_SPINS] = {0};
    for (int i = 0; i + 1 < spins; i++) couplings[i * spins + i + 1] = 1;
    couplings[spins - 1] = 1;
    const Case known = {"a ring of spins", RULE_GLAUBER, temperature, 0, 2 / (exp(4 / temperature) + 1)};
    Problem *ring;
    const teq_status status = make_ising(spins, 1, couplings, &ring, examiner->error);
    return status ? status : expect(examiner, ring, known);
}

static teq_status check_flat_walk(Examiner *examiner) {
    enum { ROWS = 5, COLUMNS = 9 };
    const double flat[ROWS * COLUMNS] = {0};
    const Case known = {"a free walk", RULE_METROPOLIS, 1, 0, 2 * (1 - cos(M_PI / COLUMNS))};
    Problem *walk;
    const teq_status status = make_potential(1, ROWS, COLUMNS, TEQ_REFLECTING, 1, flat, &walk, examiner->error);
    return status ? status : expect(examiner, walk, known);
}

// Three states in a row, with unit rates.
static teq_status check_chain(Examiner *examiner) {
    const Case known = {"a chain", RULE_METROPOLIS, 1, 0, 1};
    Problem *chain;
    const teq_status status =
        make_network(3, (double[]){0, 0, 0}, 2, (int32_t[]){0, 1, 1, 2}, (double[]){0, 0}, &chain, examiner->error);
    return status ? status : expect(examiner, chain, known);
}

// The level is that of a Lanczos solve with the stored matrix.
static teq_status check_sk(Examiner *examiner) {
    const Case known = {"an SK sample", RULE_METROPOLIS, 0.5, 1, 0.00713881839063};
    Problem *sk;
    const teq_status status = make_sk(16, TEQ_GAUSSIAN, 0, 0, 1, &sk, examiner->error);
    return status ? status : expect(examiner, sk, known);
}

// A GPU's chains are left to its trials, as it may lack cuSPARSE.
static teq_status check_known_cases(Examiner *examiner, bool thorough) {
    teq_status status = check_ring(examiner, 8, 1);
    if (status || !thorough) return status;
    status = check_ring(examiner, 9, 0.05);
    if (!status) status = check_flat_walk(examiner);
    if (!status) status = check_sk(examiner);
    if (!status && examiner->device.gpus == 0) status = check_chain(examiner);
    return status;
}

teq_status check_devices(const Devices *devices, bool thorough, Trials trials, Error *error) {
    teq_status status = TEQ_OK;
    for (int i = 0; !status && i < (devices->gpus ? devices->gpus : 1); i++) {
        Examiner examiner = {
            .device = {.isa = devices->isa, .gpus = devices->gpus > 0, .gpu = {devices->gpu[i]}, .threads = 1},
            .error = error};
        status = check_known_cases(&examiner, thorough);
        if (!status && devices->gpus) status = run_trials(&examiner.engine, &examiner.device, trials, error);
        engine_close(&examiner.engine);
    }
    return status;
}
