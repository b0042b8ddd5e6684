// Reads a session's inputs, and poses its problems.
#pragma once
#include "session/session.h"

bool make_tasks(Session *session);
