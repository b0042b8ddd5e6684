// Turns a scheduler's or a user's signal into an orderly stop.
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "cli/commands.h"

static atomic_bool deferred, asked, urgent;

static void on_signal(int number) {
    if (!deferred) _exit(EXIT_STOPPED);
    if (number == SIGTERM) urgent = true;
    asked = true;
}

void catch_signals(void) {
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGUSR1, &action, NULL);
    signal(SIGXFSZ, SIG_IGN); // the write then fails, and is reported
}

void defer_signals(void) { deferred = true; }
bool stop_was_asked(void) { return asked; }
bool stop_is_urgent(void) { return urgent; }
