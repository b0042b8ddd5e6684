// Hands a task's samples out to ranks as they are free, and brings the results back to rank 0.
#pragma once
#include "session/session.h"

// On rank 0.
Executor execute_on_ranks;
void dismiss_ranks(void);
// On the others, until they are dismissed.
void serve_grants(Session *session);
// After an urgent stop, a rank's last sample may still be on its way to disk.
void wait_for_checkpoint(void);
