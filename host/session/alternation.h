// Orders the levels of a transition matrix by modulus.
// The levels of a chain in discrete time go by the modulus of their eigenvalues, and the solver's by their value.
// The two differ where a mode alternates from step to step. The chain's double cover then has the right ones.
#pragma once
#include "session/session.h"

// As teq_stream, for the one sample of a task whose input has stays.
teq_status stream_by_modulus(Session *session, const Task *task, teq_sink sink, void *user);
