// The CG loop, for every model and every device. The host only queues passes, and now and then asks how
// many samples are unfinished. Each sample's scalars stay on the device.
#include "solver/cg.h"

#include "base/indexing.h"

enum { LARGE_STATES = 1 << 20, REMOTE_STEPS_UNSEEN = 4 };

static void iterate(Driver *run, const Scheme *scheme) {
    // Asking a GPU costs a wait. Passes skip finished samples, so a few steps more do no harm.
    const bool ask_seldom = run->backend->traits.remote && run->stage.space.states < LARGE_STATES;
    while (select_phase(run, PHASE_ITERATE)) {
        for (int step = 0; step < (ask_seldom ? REMOTE_STEPS_UNSEEN : 1); step++) {
            scheme->direction(run);
            scheme->ritz(run);
            scheme->advance(run);
            scheme->test(run);
        }
        run->stopped = run->stopped || run->pulse(run->owner, run);
    }
}

void run_cg(Driver *run) {
    const Scheme *scheme = is_red_black(&run->stage) ? &RED_BLACK_SCHEME : &RITZ_SCHEME;
    scheme->prepare(run);
    for (run->round = 0; select_phase(run, PHASE_START); run->round++) {
        scheme->start(run);
        iterate(run, scheme);
        if (select_phase(run, PHASE_CONCLUDE)) scheme->conclude(run);
    }
}

void queue_call(Driver *run, Call call) {
    if (run->stopped || run->batch.active_count == 0) return;
    run->backend->run(run->backend, &run->stage, &run->batch, call);
    if (run->stage.space.states >= LARGE_STATES / 8 || call.pass == PASS_factor_nodes)
        run->stopped = run->pulse(run->owner, run);
}

bool select_phase(Driver *run, Phase phase) {
    run->batch.phase = phase;
    run->batch.active_count = 0;
    if (!run->stopped) run->backend->select(run->backend, &run->batch);
    return run->batch.active_count > 0;
}
