// Parses the command line, and refuses options that do not go together.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "session/option_table.h"

enum { MOST_COMBINATIONS = 100000 }; // each is planned before any is solved

static const Option *find_option(const char *name, size_t length) {
    for (const Option *o = OPTIONS; o < OPTIONS + OPTION_COUNT; o++)
        for (const char *own = o->name; own; own = own == o->name ? o->other_name : NULL)
            if (strlen(own) == length && strncmp(own, name, length) == 0) return o;
    return NULL;
}

bool was_given(const Options *options, const char *name) {
    return options->given >> (find_option(name, strlen(name)) - OPTIONS) & 1;
}

const char *word_of(const Options *options, const char *name) {
    static _Thread_local char word[32];
    const Option *o = find_option(name, strlen(name));
    const char *at = o->argument;
    for (int choice = *(const int *)((const char *)options + o->field); choice > o->least; choice--)
        at += strcspn(at, "|") + 1;
    snprintf(word, sizeof word, "%.*s", (int)strcspn(at, "|"), at);
    return word;
}

// Takes -N 8, -N8, --tol 1e-6 and --tol=1e-6, and moves `*at` past it.
static bool take_option(Options *options, char ***at, Failure *failure) {
    const char *word = *(*at)++;
    const size_t length = word[1] == '-' ? strcspn(word, "=") : 2;
    const Option *o = find_option(word, length);
    const char *value = word[length] ? word + length + (word[length] == '=') : NULL;
    if (o && o->field == offsetof(Options, potential) && value)
        APPEND(options->files, options->file_count) = value, value = NULL;
    if (!o || (value && o->kind == VALUE_NONE)) return refuse(failure, "unknown option '%s': see teq --help", word);
    if (options->command == COMMANDS && !(o->commands >> COMMANDS & 1))
        return refuse(failure, "a command must come before %s: see teq --help", word);
    if (!(o->commands >> options->command & 1))
        return refuse(failure, "%s does not apply to teq %s", o->name, COMMAND_NAMES[options->command]);
    if (o->kind != VALUE_NONE && !value && (!(value = *(*at)++) || strncmp(value, "--", 2) == 0))
        return refuse(failure, "%s needs a value: %s", word, o->argument);
    options->given |= UINT64_C(1) << (o - OPTIONS);
    return parse_value(o, value, options, failure);
}

static bool take_word(Options *options, const char *word, Failure *failure) {
    if (options->command != COMMANDS) {
        APPEND(options->files, options->file_count) = word;
        return true;
    }
    if (strcmp(word, "help") == 0) return options->help = true;
    for (options->command = 0; options->command < COMMANDS; options->command++)
        if (strcmp(word, COMMAND_NAMES[options->command]) == 0) return true;
    return refuse(failure, "unknown command '%s': use sk, walk, ising, chain, stats, bench or devices", word);
}

static bool none_given(const Options *o, const char *const *names, const char *where, Failure *failure) {
    for (; *names; names++)
        if (was_given(o, *names)) return refuse(failure, "%s does not apply %s", *names, where);
    return true;
}

#define NONE_GIVEN(where, ...) none_given(o, (const char *const[]){__VA_ARGS__, NULL}, where, failure)

static bool check_chain(const Options *o, Failure *failure) {
    if (!o->minima != !o->saddles) return refuse(failure, "--minima and --saddles go together");
    if (o->minima)
        return NONE_GIVEN("to a PATHSAMPLE database", "--kind", "--lag", "--from", "--format", "--array",
                          "--reversible", "--undirected");
    if (o->lags.count > 1 && o->lags.count != o->file_count)
        return refuse(failure, "--lag lists %zu values for %zu files", o->lags.count, o->file_count);
    return NONE_GIVEN("to a chain that is given by its rates or probabilities", "-T");
}

static bool check_model(const Options *o, Failure *failure) {
    const Command c = o->command;
    const bool reads_files =
        c == COMMAND_ISING || c == COMMAND_STATS || o->potential || (c == COMMAND_CHAIN && !o->minima && !o->saddles);
    const size_t sizes = c == COMMAND_SK ? o->spins.count : o->sides.count;
    if (reads_files && o->file_count == 0)
        return refuse(failure, "teq %s needs a file, or - for standard input", COMMAND_NAMES[c]);
    if (!reads_files && o->file_count)
        return refuse(failure, "unexpected argument '%s'%s", o->files[0],
                      c == COMMAND_WALK ? ": files need --potential" : "");
    if (c == COMMAND_SK && sizes == 0) return refuse(failure, "teq sk needs -N, such as -N 6:16:2");
    if (c == COMMAND_WALK && !o->potential && sizes == 0)
        return refuse(failure, "teq walk needs -L, such as -L 10:80:10, or --potential FILE");
    const size_t ensembles = count_ensembles(o);
    if (ensembles > 1 && (double)ensembles * (double)(sizes * o->temperatures.count) > MOST_COMBINATIONS)
        return refuse(failure, "the lists make more than %d combinations", MOST_COMBINATIONS);
    if (o->samples.count > 1 && o->samples.count != sizes)
        return refuse(failure, "--samples lists %zu counts for %zu sizes", o->samples.count, sizes);
    if ((c == COMMAND_ISING || (o->minima && o->saddles)) && o->temperatures.count == 0)
        return refuse(failure, "a temperature is needed: give -T");
    if (o->format == (c == COMMAND_WALK ? LAYOUT_EDGES : LAYOUT_POINTS))
        return refuse(failure, "--format %s does not apply to teq %s", word_of(o, "--format"), COMMAND_NAMES[c]);
    if (c == COMMAND_WALK)
        return o->potential
                   ? NONE_GIVEN("with --potential", "-L", "--hurst", "--seed")
                   : NONE_GIVEN("without --potential", "--label", "--header", "--decimal", "--format", "--array");
    return c != COMMAND_CHAIN || check_chain(o, failure);
}

static bool check_samples(const Options *o, Failure *failure) {
    for (size_t i = 0; i < o->samples.count; i++)
        if (o->samples.value[i] - 1 > UINT64_MAX - o->first)
            return refuse(failure, "--first and --samples pass the last 64-bit sample");
    bool has_picks = o->picks.count == 0 || o->picks.range->first >= o->first;
    for (size_t i = 0; o->picks.count && i < o->samples.count; i++)
        has_picks &= last_pick(o) - o->first < o->samples.value[i];
    return has_picks || refuse(failure, "--pick names a sample outside those of --first and --samples");
}

static bool check_output(const Options *o, Failure *failure) {
    if (o->tolerance < 1e-12) return refuse(failure, "--tol must be at least 1e-12, as rows have 12 digits");
    if (o->checkpoint_seconds > 0 && !o->checkpoint)
        return refuse(failure, "--checkpoint-every needs --checkpoint DIR");
    if (o->json + o->csv + (o->worst > 0) > 1)
        return refuse(failure, "--json, --csv and --worst each take the place of the table: give one");
    if (o->retry && !o->output) return refuse(failure, "--retry needs -o FILE");
    return !o->summary ||
           NONE_GIVEN("with --summary, which keeps no rows", "-o", "--levels", "--certify", "--properties");
}

static void default_to(List *list, double value) {
    if (list->count == 0) APPEND(list->value, list->count) = value;
}

bool parse_options(Options *options, int argc, char **argv, Failure *failure) {
    *options = (Options){.command = COMMANDS,
                         .seed = 1,
                         .shard = {0, 1},
                         .tolerance = 1e-8,
                         .max_iterations = 100000,
                         .levels = 1,
                         .device = "auto",
                         .label = "file",
                         .tail = {1, INFINITY},
                         .bin = 0.1,
                         .seconds = 60};
    bool only_words = false;
    for (char **at = argv + 1; at < argv + argc;) {
        if (!only_words && strcmp(*at, "--") == 0)
            only_words = true, at++;
        else if (only_words || **at != '-' || !(*at)[1] ? !take_word(options, *at++, failure)
                                                        : !take_option(options, &at, failure))
            return false;
    }
    if (options->help || options->version) return true;
    if (options->command == COMMANDS) return refuse(failure, "a command is needed: see teq --help");
    if (options->output && strcmp(options->output, "-") == 0) options->output = NULL;
    if (options->command <= COMMAND_WALK) default_to(&options->temperatures, options->command == COMMAND_SK ? 0.5 : 1);
    default_to(&options->means, 0);
    default_to(&options->fields, 0);
    default_to(&options->hursts, 0.5);
    return check_model(options, failure) && check_samples(options, failure) && check_output(options, failure);
}

void free_options(Options *o) {
    free(o->files), free(o->spins.value), free(o->sides.value), free(o->temperatures.value);
    free(o->means.value), free(o->fields.value), free(o->hursts.value);
    free(o->lags.value), free(o->samples.value), free(o->sizes.value), free(o->picks.range);
}
