// Looks options up in their table, and tells which were given.
#include "session/given_options.h"

#include <stdio.h>
#include <string.h>

static bool is_named(const Option *o, const char *name, size_t length) {
    for (const char *own = o->name; own; own = own == o->name ? o->other_name : NULL)
        if (strlen(own) == length && strncmp(own, name, length) == 0) return true;
    return false;
}

const Option *find_option(Command command, const char *name, size_t length) {
    const Option *other = NULL;
    for (const Option *o = OPTIONS; o < OPTIONS + OPTION_COUNT; o++) {
        if (!is_named(o, name, length)) continue;
        if (o->commands >> command & 1) return o;
        other = o;
    }
    return other;
}

bool was_given(const Options *options, const char *name) {
    for (size_t i = 0; i < OPTION_COUNT; i++)
        if (options->given[i] && strcmp(OPTIONS[i].name, name) == 0) return true;
    return false;
}

const char *word_of(const Options *options, const char *name) {
    static _Thread_local char word[32];
    const Option *o = find_option(options->command, name, strlen(name));
    const char *at = o->argument;
    for (int choice = *(const int *)((const char *)options + o->field); choice > o->least; choice--)
        at += strcspn(at, "|") + 1;
    snprintf(word, sizeof word, "%.*s", (int)strcspn(at, "|"), at);
    return word;
}

bool none_given(const Options *o, const char *const *names, const char *where, Failure *failure) {
    for (; *names; names++)
        if (was_given(o, *names)) return refuse(failure, "%s does not apply %s", *names, where);
    return true;
}
