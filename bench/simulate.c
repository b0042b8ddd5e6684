// A rejection-free simulation of SK, on the same tuned trajectories that an estimate uses, and on one thread.
//   teq-simulate N T SAMPLE STEPS RECORDS RUN
// It writes RECORDS pairs of a state and the time that has passed since the last, STEPS flips apart, for each of its
// trajectories in turn: as a 64-bit integer and a double.
#include <stdio.h>
#include <stdlib.h>

#include "estimate/founding.h"
#include "estimate/trajectories.h"
#include "models/models.h"

enum { TRAJECTORIES = 32, ARGUMENTS = 7 };

typedef struct {
    uint64_t state;
    double time;
} Record;

// The core is empty, so each segment goes on until its steps are spent.
static bool simulate(Trajectories *trajectories, size_t records, Record *record) {
    uint64_t state[TRAJECTORIES];
    for (int k = 0; k < TRAJECTORIES; k++) state[k] = random_minimum(trajectories->core->landscape);
    for (size_t i = 0; i < records; i++) {
        clear_trajectories(trajectories);
        for (int k = 0; k < TRAJECTORIES; k++)
            if (!add_probes(trajectories, state[k], 1)) return false;
        if (!make_segments(trajectories)) return false;
        for (int k = 0; k < TRAJECTORIES; k++) {
            state[k] = trajectories->arrivals.at[k].state;
            record[k * records + i] = (Record){state[k], trajectories->arrivals.at[k].time};
        }
    }
    return true;
}

int main(int argc, char **argv) {
    static double couplings[MOST_SAMPLED_SPINS * MOST_SAMPLED_SPINS];
    static Trajectories trajectories;
    double argument[ARGUMENTS] = {0};
    for (int i = 1; i < argc && i < ARGUMENTS; i++) argument[i] = strtod(argv[i], NULL);
    const double temperature = argument[2];
    const size_t records = (size_t)argument[5];
    Problem *sk;
    Error error;
    if (argc != ARGUMENTS || make_sk((int)argument[1], TEQ_GAUSSIAN, 0, 0, 1, &sk, &error))
        return fputs("usage: teq-simulate N T SAMPLE STEPS RECORDS RUN\n", stderr), 2;
    sk->fill(sk, (uint64_t)argument[3], couplings, NULL);
    Landscape landscape = landscape_of(sk->space.spins, couplings, RULE_METROPOLIS);
    landscape.key += (uint64_t)argument[6];
    Effort effort = {.most_bytes = SIZE_MAX, .most_iterations = INT32_MAX};
    Core core;
    Backend *backend = cpu_open(cpu_best_isa(), 1);
    Record *record = malloc(TRAJECTORIES * records * sizeof *record);
    bool is_done = backend && record && begin_core(&core, &landscape, &effort);
    if (is_done) {
        begin_trajectories(&trajectories, &core, backend);
        set_pace(&trajectories, temperature, temperature, (int)argument[4]);
        is_done = simulate(&trajectories, records, record) &&
                  fwrite(record, TRAJECTORIES * sizeof *record, records, stdout) == records;
    }
    free(record);
    return !is_done;
}
