// The help, from the table of options.
#include <stdio.h>
#include <string.h>

#include "cli/commands.h"
#include "session/option_table.h"

static const struct {
    const char *usage, *purpose, *examples;
} HELP[COMMANDS] = {
    {"sk -N SIZES", "Sherrington-Kirkpatrick spin glasses",
     "  teq sk -N 6:16:2 --samples 5000 -o sk.csv\n  teq sk -N 28 --dry-run\n"
     "  teq sk -N 12 -T 0.1:0.7:0.1 --rule glauber --levels 3\n"},
    {"walk -L SIZES | --potential FILE...", "a random walk in a 2D potential",
     "  teq walk -L 10:80:10 --samples 1000 -o walk.csv\n  teq walk --potential landscape.txt -T 0.2 --vectors "
     "modes\n"},
    {"ising FILE... -T LIST", "your own Ising models and QUBOs",
     "  teq ising couplings.txt -T 0.5\n  teq ising stack.npy -T 0.1 --energy plus -o rows.csv\n"},
    {"chain FILE... | --minima FILE --saddles FILE", "your own reversible Markov chains",
     "  teq chain transitions.npy --lag 10 --levels 5\n  teq chain --minima min.data --saddles ts.data -T 0.1\n"},
    {"stats FILE...", "distributions and exponents from rows and summaries",
     "  teq stats sk.csv\n  teq stats part*.json --sizes 8:16:2 --json --histogram q.csv\n"},
    {"bench", "what this machine can do",
     "  teq bench --report report.txt\n  teq bench -N 8:24:4 --device cuda --json\n"},
    {"devices", "the CPU and the GPUs", "  teq devices --check\n"},
};

static void print_overview(void) {
    puts("teq computes the largest relaxation time t_eq = 1/E1 of a disordered system from its master "
         "equation.\n\nUsage:");
    for (int i = 0; i < COMMANDS; i++) printf("  teq %-46s%s\n", HELP[i].usage, HELP[i].purpose);
    puts("\nExamples:");
    for (int i = 0; i <= COMMAND_STATS; i++) printf("%.*s\n", (int)strcspn(HELP[i].examples, "\n"), HELP[i].examples);
    puts("\n'teq COMMAND --help' lists a command's options.");
}

void print_help(Command command) {
    if (command == COMMANDS) {
        print_overview();
    } else {
        printf("Usage: teq %s [OPTIONS]\n       %s\n\nOptions, with defaults in brackets:\n", HELP[command].usage,
               HELP[command].purpose);
        for (const Option *o = OPTIONS; o < OPTIONS + OPTION_COUNT; o++) {
            char names[80];
            snprintf(names, sizeof names, "%s%s%s %s", o->name, o->other_name ? ", " : "",
                     o->other_name ? o->other_name : "", o->argument);
            if (o->commands >> command & 1) printf("  %-36s %s\n", names, o->help);
        }
        printf("\nExamples:\n%s", HELP[command].examples);
    }
    puts("\nExit status: 0 every row is ok; 1 a failure under way; 2 a wrong call, bad input or no room;\n"
         "3 some rows are flagged; 4 stopped by a signal, with every finished row written.");
}
