// Parses the command line, and refuses options that do not go together.
#include "session/command_line.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "session/given_options.h"
#include "session/models.h"

#define TOLERANCE_OF_ESTIMATES 0.05
enum { MOST_COMBINATIONS = 100000 }; // each is planned before any is solved

// Takes -N 8, -N8, --tol 1e-6 and --tol=1e-6, and moves `*at` past it.
static bool take_option(Options *options, char ***at, Failure *failure) {
    const char *word = *(*at)++;
    const size_t length = word[1] == '-' ? strcspn(word, "=") : 2;
    const Option *o = find_option(options->command, word, length);
    const char *value = word[length] ? word + length + (word[length] == '=') : NULL;
    const bool heads_files =
        o && (o->field == offsetof(Options, input.potential) || o->field == offsetof(Options, input.energies));
    if (heads_files && value) APPEND(options->files, options->file_count) = value, value = NULL;
    if (!o || (value && o->kind == VALUE_NONE)) return refuse(failure, "unknown option '%s': see teq --help", word);
    if (options->command == COMMANDS && !(o->commands >> COMMANDS & 1))
        return refuse(failure, "a command must come before %s: see teq --help", word);
    if (!(o->commands >> options->command & 1))
        return refuse(failure, "%s does not apply to teq %s", o->name, command_name(options->command));
    if (o->kind != VALUE_NONE && !value && (!(value = *(*at)++) || strncmp(value, "--", 2) == 0))
        return refuse(failure, "%s needs a value: %s", word, o->argument);
    options->given[o - OPTIONS] = true;
    return parse_value(o, value, options, failure);
}

static bool take_word(Options *options, const char *word, Failure *failure) {
    if (options->command == MODEL_GRAPH && !options->input.edges && !options->input.energies) {
        options->input.edges = word;
        return true;
    }
    if (options->command != COMMANDS) {
        APPEND(options->files, options->file_count) = word;
        return true;
    }
    if (strcmp(word, "help") == 0) return options->help = true;
    for (options->command = 0; options->command < COMMANDS; options->command++)
        if (strcmp(word, command_name(options->command)) == 0) return true;
    describe_failure(failure, "unknown command '%s': use %s", word, command_name(0));
    for (Command c = 1; c < COMMANDS; c++)
        describe_failure(failure, "%s%s %s", failure->text, c + 1 < COMMANDS ? "," : " or", command_name(c));
    return false;
}

static bool check_files(const Options *o, bool are_read, Failure *failure) {
    if (o->command == MODEL_GRAPH && !(o->input.edges && o->input.energies && o->file_count))
        return refuse(failure, "teq graph needs a file of moves, and after it --energies FILE");
    if (are_read && o->file_count == 0)
        return refuse(failure, "teq %s needs a file, or - for standard input", command_name(o->command));
    const bool could_be_read = o->command < MODELS && model_of(o)->generate && model_of(o)->read;
    return are_read || o->file_count == 0 ||
           refuse(failure, "unexpected argument '%s'%s", o->files[0], could_be_read ? ": files need --potential" : "");
}

static bool check_model(const Options *o, Failure *failure) {
    if (o->command >= MODELS) return check_files(o, o->command == COMMAND_STATS, failure);
    const ModelCommand *model = model_of(o);
    if (!check_files(o, !is_generated(o) && !o->input.minima && !o->input.saddles, failure)) return false;
    const size_t sizes = o->ensemble.sizes.count, ensembles = count_ensembles(o);
    if (is_generated(o) && sizes == 0) return refuse(failure, "teq %s needs %s", MODEL_NAMES[o->command], model->needs);
    if (ensembles > 1 && (double)ensembles * (double)(sizes * o->temperatures.count) > MOST_COMBINATIONS)
        return refuse(failure, "the lists make more than %d combinations", MOST_COMBINATIONS);
    if (o->samples.count > 1 && o->samples.count != sizes)
        return refuse(failure, "--samples lists %zu counts for %zu sizes", o->samples.count, sizes);
    if (o->temperatures.count == 0 && (!model->has_own_rates || (o->input.minima && o->input.saddles)))
        return refuse(failure, "a temperature is needed: give -T");
    const bool takes_points = model->purpose == FOR_POTENTIAL,
               takes_edges = !takes_points && model->purpose != FOR_ENERGIES;
    if ((o->input.format == LAYOUT_POINTS && !takes_points) || (o->input.format == LAYOUT_EDGES && !takes_edges))
        return refuse(failure, "--format %s does not apply to teq %s", word_of(o, "--format"), MODEL_NAMES[o->command]);
    return !model->check || model->check(o, failure);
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

static bool check_sets(const Options *o, Failure *failure) {
    const bool has_start = o->sets[SET_START] != NULL, has_target = o->sets[SET_TARGET] != NULL;
    if (has_start != has_target && !o->sets[SET_ABSORBING])
        return refuse(failure, has_start ? "--start and --target go together; or --start and --absorbing"
                                         : "--start and --target go together");
    if (!o->sets[SET_ABSORBING]) return true;
    if (model_of(o)->has_own_rates && !o->input.minima &&
        !NONE_GIVEN("to a chain with --absorbing, which has no equilibrium", "--properties"))
        return false;
    return NONE_GIVEN("with --absorbing", "--target", "--observable", "--quench");
}

static bool check_curve(const Options *o, Failure *failure) {
    if (o->quench && !o->observable) return refuse(failure, "--quench needs an --observable");
    if (o->quench && !NONE_GIVEN("with --quench, which is the start", "--start")) return false;
    return o->observable || o->survival_start ||
           NONE_GIVEN("without a curve: give --observable, or --absorbing with --start", "--times", "--curves");
}

static bool check_output(const Options *o, Failure *failure) {
    if (o->tolerance < 1e-12) return refuse(failure, "--tol must be at least 1e-12, as rows have 12 digits");
    if (o->checkpoint_seconds > 0 && !o->checkpoint)
        return refuse(failure, "--checkpoint-every needs --checkpoint DIR");
    if (o->stats.csv && (o->json || o->stats.worst))
        return refuse(failure, "--csv and %s each take the place of the table: give one",
                      o->json ? "--json" : "--worst");
    if (o->retry && !o->output) return refuse(failure, "--retry needs -o FILE");
    return !o->summary || NONE_GIVEN("with --summary, which keeps no rows", "-o", "--levels", "--certify", "--start",
                                     "--properties", "--statics", "--observable");
}

static void default_to(List *list, double value) {
    if (list->count == 0) APPEND(list->value, list->count) = value;
}

bool parse_options(Options *options, int argc, char **argv, Failure *failure) {
    *options = (Options){.command = COMMANDS,
                         .ensemble = {.seed = 1, .spread = 1, .dimensions = 2},
                         .shard = {0, 1},
                         .tolerance = 1e-8,
                         .max_iterations = 100000,
                         .levels = 1,
                         .device = "auto",
                         .input.label = NO_LABEL,
                         .stats = {.tail = {1, INFINITY}, .bin = 0.1},
                         .bench.seconds = 60};
    bool only_words = false;
    for (char **at = argv + 1; at < argv + argc;) {
        const bool is_option = !only_words && (*at)[0] == '-' && (*at)[1]; // a lone - is standard input
        if (is_option && strcmp(*at, "--") == 0) {
            only_words = true;
            at++;
        } else if (!(is_option ? take_option(options, &at, failure) : take_word(options, *at++, failure))) {
            return false;
        }
    }
    if (options->help || options->version) return true;
    if (options->command == COMMANDS) return refuse(failure, "a command is needed: see teq --help");
    if (options->output && strcmp(options->output, "-") == 0) options->output = NULL;
    if (options->command < MODELS && model_of(options)->temperature)
        default_to(&options->temperatures, model_of(options)->temperature);
    if (options->estimate && !was_given(options, "--tol")) options->tolerance = TOLERANCE_OF_ESTIMATES;
    if (options->sets[SET_ABSORBING]) {
        options->survival_start = options->sets[SET_START];
        options->sets[SET_START] = NULL;
    }
    default_to(&options->ensemble.means, 0);
    default_to(&options->ensemble.fields, 0);
    default_to(&options->ensemble.hursts, 0.5);
    return check_model(options, failure) && check_samples(options, failure) && check_sets(options, failure) &&
           check_curve(options, failure) && check_output(options, failure);
}

void free_options(Options *o) {
    free(o->files), free(o->bench.spins.value), free(o->bench.sides.value), free(o->temperatures.value);
    free(o->stats.sizes.value), free(o->ensemble.means.value), free(o->ensemble.fields.value),
        free(o->ensemble.hursts.value);
    free(o->input.lags.value), free(o->samples.value), free(o->ensemble.sizes.value), free(o->picks.range),
        free(o->ensemble.shapes);
    free(o->times.list.value), free(o->times.names.text);
}
