// The help, from the table of options.
#include <stdio.h>
#include <string.h>

#include "cli/commands.h"
#include "session/option_table.h"

static const Help OF_OTHERS[] = {
    {"stats FILE...", "distributions and exponents from rows and summaries",
     "  teq stats sk.csv\n  teq stats part*.json --sizes 8:16:2 --json --histogram q.csv\n"},
    {"bench", "what this machine can do",
     "  teq bench --report report.txt\n  teq bench -N 8:24:4 --device cuda --json\n"},
    {"devices", "the CPU and the GPUs", "  teq devices --check\n"},
};

static const Help *help_of(Command c) { return c < MODELS ? &MODEL_TABLE[c].help : &OF_OTHERS[c - MODELS]; }

static void print_overview(void) {
    puts("teq computes the largest relaxation time t_eq = 1/E1 of a disordered system from its master "
         "equation.\n\nUsage:");
    for (int i = 0; i < COMMANDS; i++) printf("  teq %-46s%s\n", help_of(i)->usage, help_of(i)->purpose);
    puts("\nExamples:");
    for (int i = 0; i <= COMMAND_STATS; i++)
        printf("%.*s\n", (int)strcspn(help_of(i)->examples, "\n"), help_of(i)->examples);
    puts("\n'teq COMMAND --help' lists a command's options.");
}

void print_help(Command command) {
    if (command == COMMANDS) {
        print_overview();
    } else {
        printf("Usage: teq %s [OPTIONS]\n       %s\n\nOptions, with defaults in brackets:\n", help_of(command)->usage,
               help_of(command)->purpose);
        for (const Option *o = OPTIONS; o < OPTIONS + OPTION_COUNT; o++) {
            char names[80];
            snprintf(names, sizeof names, "%s%s%s %s", o->name, o->other_name ? ", " : "",
                     o->other_name ? o->other_name : "", o->argument);
            if (o->commands >> command & 1) printf("  %-36s %s\n", names, o->help);
        }
        printf("\nExamples:\n%s", help_of(command)->examples);
    }
    puts("\nExit status: 0 every row is ok; 1 a failure under way; 2 a wrong call, bad input or no room;\n"
         "3 some rows are flagged; 4 stopped by a signal, with every finished row written.");
}
