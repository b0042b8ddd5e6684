// The commands, and what they share.
#pragma once
#include "session/command_line.h"
#include "session/execution.h"

typedef enum { EXIT_ALL_OK, EXIT_FAILED, EXIT_REFUSED, EXIT_FLAGGED, EXIT_STOPPED } ExitStatus;

// Anything but a job on many ranks: parses nothing, and prints its own errors.
ExitStatus run_command(const Options *options);
ExitStatus run_stats(const Options *options, Failure *failure);
ExitStatus run_bench(const Options *options, Failure *failure);
ExitStatus run_devices(const Options *options, Failure *failure);

void print_help(Command command);

// A session that takes the solver over, and tells standard error. Call close_own_session in any case.
bool open_own_session(Session *session, const Options *options, teq_solver *solver);
ExitStatus run_session(Session *session);
void close_own_session(Session *session);
void print_plan(Session *session);
// Once all of a job's samples are done, removes their checkpoints, and the parts that a kill has left.
void remove_leftovers(const Session *session);

// Prints the failure if the status calls for it, and returns the status.
ExitStatus conclude(ExitStatus status, const Failure *failure);

// Until `defer_signals`, SIGINT, SIGTERM and SIGUSR1 end the command at once, as nothing can be lost.
void catch_signals(void);
void defer_signals(void);
bool stop_was_asked(void);
// By SIGTERM, which SIGKILL may soon follow.
bool stop_is_urgent(void);
