// A session's curve: its observable, its start and its times.
#pragma once
#include "session/session.h"

// The one that --observable names: TEQ_VALUES for a file, and 0 if there is none.
teq_observable observable_of(const Options *options);
static inline bool wants_terms(const Session *s) { return s->options->curves || s->takes_terms; }

// Reads the file, if one is named.
bool load_observable(Session *s);
// For a row's key, such as " observable=energy quench=uniform".
void describe_curve(Text *text, const Session *s);
// Gives each task's problem its observable and its start.
bool pose_curves(Session *s);
// Adds the times to the session's columns.
void name_times(Session *s);
// Sets the solver's times and terms. A chain of probabilities counts in steps.
teq_status set_curve_options(const Session *s, const Task *task);
