// Opens a session, and solves its tasks in this process.
#pragma once
#include "session/session.h"

// Gives a solver the options' threads and memory, and this device.
bool configure_device(teq_solver *solver, const Options *options, const char *device, Failure *failure);
// Reads the files and plans each task, so that whatever is wrong is found before any work. Call close_session in any
// case.
bool open_session(Session *session);
void close_session(Session *session);
Executor execute_here;

// Whether these devices differ from those that were last asked about.
bool are_new_devices(Session *session, const char *devices);
// Names them to the user if so: notably, where some were left out.
void announce_devices(Session *session, const char *devices);
