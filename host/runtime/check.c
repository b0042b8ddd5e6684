// Checks a device on cases with known answers.
#include "runtime/check.h"

#include <math.h>

#include "models/models.h"
#include "runtime/engine.h"

typedef struct {
    Engine engine;
    Devices device;
    Error *error;
} DeviceCheck;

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
static teq_status expect(DeviceCheck *check, Problem *problem, Case known) {
    teq_result result = {0};
    Settings settings = default_settings();
    settings.rule = known.rule;
    settings.temperature = known.temperature;
    teq_problem held = {.definition = problem};
    const Request request = {&held, &(teq_range){known.sample, 1, 1}, 1, .sink = keep_result, .sink_user = &result};
    const teq_status status =
        engine_run(&check->engine, &LADDER_METHOD, &request, &settings, &check->device, check->error);
    release_problem(&held);
    if (status || (result.flag == TEQ_FLAG_OK && fabs(result.e1 / known.level - 1) < 2e-8)) return status;
    return fail(check->error, TEQ_DEVICE, "%s gave E1 = %.12g (%s), and the answer is %.12g", known.name, result.e1,
                verdict_name((Verdict)result.flag), known.level);
}

// Glauber's ring: E1 = 1 - tanh(2 / T).
static teq_status check_ring(DeviceCheck *check, int spins, double temperature) {
    double couplings[MAX_SPINS * MAX_SPINS] = {0};
    for (int i = 0; i + 1 < spins; i++) couplings[i * spins + i + 1] = 1;
    couplings[spins - 1] = 1;
    const Case known = {"a ring of spins", RULE_GLAUBER, temperature, 0, 2 / (exp(4 / temperature) + 1)};
    Problem *ring;
    const teq_status status = make_ising(spins, 1, couplings, &ring, check->error);
    return status ? status : expect(check, ring, known);
}

static teq_status check_flat_walk(DeviceCheck *check) {
    enum { ROWS = 5, COLUMNS = 9 };
    const double flat[ROWS * COLUMNS] = {0};
    const Case known = {"a free walk", RULE_METROPOLIS, 1, 0, 2 * (1 - cos(M_PI / COLUMNS))};
    Problem *walk;
    const teq_status status = make_potential(1, ROWS, COLUMNS, TEQ_REFLECTING, 1, flat, &walk, check->error);
    return status ? status : expect(check, walk, known);
}

// Three states in a row, with unit rates.
static teq_status check_chain(DeviceCheck *check) {
    const Case known = {"a chain", RULE_METROPOLIS, 1, 0, 1};
    Problem *chain;
    const teq_status status =
        make_network(3, (double[]){0, 0, 0}, 2, (int32_t[]){0, 1, 1, 2}, (double[]){0, 0}, &chain, check->error);
    return status ? status : expect(check, chain, known);
}

// The level is that of a Lanczos solve with the stored matrix.
static teq_status check_sk(DeviceCheck *check) {
    const Case known = {"an SK sample", RULE_METROPOLIS, 0.5, 1, 0.00713881839063};
    Problem *sk;
    const teq_status status = make_sk(16, TEQ_GAUSSIAN, 0, 0, 1, &sk, check->error);
    return status ? status : expect(check, sk, known);
}

// A GPU's chains are left to its trials, as it may lack cuSPARSE.
static teq_status check_known_cases(DeviceCheck *check, bool thorough) {
    teq_status status = check_ring(check, 8, 1);
    if (status || !thorough) return status;
    status = check_ring(check, 9, 0.05);
    if (!status) status = check_flat_walk(check);
    if (!status) status = check_sk(check);
    if (!status && check->device.gpus == 0) status = check_chain(check);
    return status;
}

teq_status check_devices(const Devices *devices, bool thorough, Trials trials, Error *error) {
    teq_status status = TEQ_OK;
    for (int i = 0; !status && i < (devices->gpus ? devices->gpus : 1); i++) {
        DeviceCheck check = {
            .device = {.isa = devices->isa, .gpus = devices->gpus > 0, .gpu = {devices->gpu[i]}, .threads = 1},
            .error = error};
        status = check_known_cases(&check, thorough);
        if (!status && devices->gpus) status = run_trials(&check.engine, &check.device, trials, error);
        engine_close(&check.engine);
    }
    return status;
}
