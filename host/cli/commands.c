// Sends a command on its way, and reports how it ended.
#include "cli/commands.h"

#include <errno.h>
#include <string.h>

ExitStatus conclude(ExitStatus status, const Failure *failure) {
    if (status == EXIT_FAILED || status == EXIT_REFUSED) {
        fprintf(stderr, "teq: error: %s\n", failure->text);
    } else if (fflush(stdout) || ferror(stdout)) {
        fprintf(stderr, "teq: error: cannot write to standard output: %s\n", strerror(errno));
        return EXIT_FAILED;
    }
    return status;
}

ExitStatus run_command(const Options *o) {
    Failure failure = {0};
    if (o->help || o->version) {
        o->help ? print_help(o->command) : (void)printf("teq %s (%s)\n", teq_version(), teq_build());
        return conclude(EXIT_ALL_OK, &failure);
    }
    if (o->command == COMMAND_STATS) return conclude(run_stats(o, &failure), &failure);
    if (o->command == COMMAND_BENCH) return conclude(run_bench(o, &failure), &failure);
    if (o->command == COMMAND_DEVICES) return conclude(run_devices(o, &failure), &failure);
    Session session;
    const ExitStatus status =
        conclude(open_own_session(&session, o, must_have(teq_solver_new())) ? run_session(&session) : EXIT_REFUSED,
                 &session.failure);
    close_own_session(&session);
    return status;
}
