// Sends a command on its way, and reports how it ended.
#include "cli/commands.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "cli/session.h"

const char *in_units(double bytes, char text[NUMBER_SIZE]) {
    const int power = bytes < 1000 * 1024.0 ? 1 : bytes < 1000 * 0x1p20 ? 2 : bytes < 1000 * 0x1p30 ? 3 : 4;
    snprintf(text, NUMBER_SIZE, "%.3g %ciB", ldexp(bytes, -10 * power), " KMGT"[power]);
    return text;
}

const char *with_error(double value, double error, char text[2 * NUMBER_SIZE]) {
    const int decimals = error > 0 ? (int)fmin(fmax(1 - floor(log10(error)), 0), 9) : 6;
    if (isnan(value)) return "-";
    const int used = snprintf(text, NUMBER_SIZE, "%.*f", decimals, value);
    if (!isnan(error) && used < NUMBER_SIZE) snprintf(text + used, NUMBER_SIZE, " +- %.*f", decimals, error);
    return text;
}

void print_group_title(FILE *out, const Group *group) {
    char *const *cell = group->cell;
    fprintf(out, "%s, ", cell[KEY_MODEL]);
    if (*cell[KEY_TEMPERATURE]) fprintf(out, "T = %s, ", cell[KEY_TEMPERATURE]);
    if (*cell[KEY_RULE]) fprintf(out, "%s, ", cell[KEY_RULE]);
    fprintf(out, "%s\n", cell[KEY_DISORDER]);
}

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
    Failure failure = {""};
    if (o->help || o->version) {
        o->help ? print_help(o->command) : (void)printf("teq %s (%s)\n", teq_version(), teq_build());
        return conclude(EXIT_ALL_OK, &failure);
    }
    if (o->command == COMMAND_STATS) return conclude(run_stats(o, &failure), &failure);
    if (o->command == COMMAND_BENCH) return conclude(run_bench(o, &failure), &failure);
    if (o->command == COMMAND_DEVICES) return conclude(run_devices(o, &failure), &failure);
    Session session;
    const ExitStatus status =
        conclude(open_session(&session, o) ? run_session(&session) : EXIT_REFUSED, &session.failure);
    close_session(&session);
    return status;
}
