// The sets of states that --start, --target and --absorbing name.
#pragma once
#include "support/support.h"

typedef enum { SET_START, SET_TARGET, SET_ABSORBING, SET_NAMES } SetName;
extern const char *const SET_OPTIONS[SET_NAMES];

// As teq.h takes them. A set that was not given is empty.
typedef struct {
    uint64_t *state[SET_NAMES];
    size_t count[SET_NAMES];
} StateSets;

// What the states are called.
typedef struct {
    uint64_t states;
    char *const *labels; // NULL where they go by number
    bool of_spins;
    const char *where; // they were looked for, as a message ends; may be NULL
} Naming;

// Appends those of one option's list.
bool find_states(uint64_t **states, size_t *count, const char *option, const char *list, Naming naming,
                 Failure *failure);
// `lists` are the options' values, or NULL. Free the sets in any case.
bool find_state_sets(StateSets *sets, const char *const lists[SET_NAMES], Naming naming, Failure *failure);
// A chain of rates gets its absorbing states as it is made, and so not from here.
teq_status name_sets(teq_solver *solver, teq_problem *problem, const StateSets *sets, bool with_absorbing);
void free_state_sets(StateSets *sets);
// For a row's key, such as " start=0,1 target=5". A long list gives way to its hash.
void describe_states(Text *text, const char *option, const char *list);
void describe_sets(Text *text, const char *const lists[SET_NAMES]);
