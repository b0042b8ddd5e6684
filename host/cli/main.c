// The teq command.
#include "cli/commands.h"

int main(int argc, char **argv) {
    catch_signals();
    Options options;
    Failure failure;
    const ExitStatus status =
        parse_options(&options, argc, argv, &failure) ? run_command(&options) : conclude(EXIT_REFUSED, &failure);
    free_options(&options);
    return (int)status;
}
