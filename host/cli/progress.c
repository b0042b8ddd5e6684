// A bar on a terminal, a line now and then in a log, and the closing table.
#include "cli/progress.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/wording.h"
#include "stats/ensembles.h"

enum { BAR_WIDTH = 16, FIRST_LOG_SECONDS = 2, LONGEST_LOG_SECONDS = 300 };

Progress new_progress(const Writer *writer) {
    const Options *o = writer->store->session->options;
    const bool rows_on_screen = !o->output && !o->summary && isatty(STDOUT_FILENO);
    const bool terminal = isatty(STDERR_FILENO) && !rows_on_screen;
    return (Progress){.writer = writer,
                      .quiet = o->quiet,
                      .terminal = terminal,
                      .names_disorder = count_ensembles(o) > 1,
                      .interval = FIRST_LOG_SECONDS,
                      .next_line = seconds_now() + (terminal ? 0 : FIRST_LOG_SECONDS)};
}

void begin_task(Progress *p, const Series *series, uint64_t total) {
    p->series = series;
    p->total = total;
    p->written_before = p->writer->written;
    p->started = seconds_now();
}

static void print_state(const Progress *p, const teq_progress *state, double seconds) {
    const uint64_t done = p->writer->written - p->written_before;
    const double rate = (double)done / seconds, left = (double)(p->total - done) / rate;
    Text line = {0};
    add_text(&line, "%ssize %s", p->terminal ? "\r" : "teq: ", p->series->cell[KEY_SIZE]);
    if (*p->series->cell[KEY_TEMPERATURE]) add_text(&line, " T %s", p->series->cell[KEY_TEMPERATURE]);
    if (p->names_disorder) add_text(&line, " %s", p->series->cell[KEY_DISORDER]);
    if (p->terminal)
        add_text(&line, " [%-*.*s]", BAR_WIDTH, (int)(BAR_WIDTH * (double)done / (double)p->total), "================");
    add_text(&line, "%s %" PRIu64 "/%" PRIu64, p->terminal ? "" : ":", done, p->total);
    if (done)
        add_text(&line, ", %.3g/s, %.0f:%02.0f:%02.0f left", rate, floor(left / 3600), floor(fmod(left, 3600) / 60),
                 floor(fmod(left, 60)));
    if (state->iterations && rate < 1) add_text(&line, ", iteration %d, error %.1e", state->iterations, state->error);
    fprintf(stderr, "%s%s", line.text, p->terminal ? "\033[K" : "\n");
    free(line.text);
}

int show_progress(void *progress, const teq_progress *state) {
    Progress *p = progress;
    const double now = seconds_now();
    if (!p->quiet && now >= p->next_line) {
        print_state(p, state, now - p->started);
        p->bar_shown = p->terminal;
        p->interval = fmin(1.3 * p->interval, LONGEST_LOG_SECONDS);
        p->next_line = now + (p->terminal ? 0 : p->interval);
    }
    return stop_was_asked() || p->writer->failed;
}

void end_task(Progress *p) {
    if (p->bar_shown) fputs("\r\033[K", stderr);
    p->bar_shown = false;
}

static bool is_in_job(const Series *series, const void *context) {
    (void)context;
    return series->in_job;
}

void print_closing_table(const Catalog *catalog) {
    Group *groups;
    separate_ensembles(catalog);
    const size_t count = find_groups(catalog, is_in_job, NULL, &groups);
    char first[2 * NUMBER_SIZE], second[2 * NUMBER_SIZE];
    for (const Group *group = groups; group < groups + count; group++) {
        fputc('\n', stderr);
        print_group_title(stderr, group);
        fprintf(stderr, "%8s %12s %22s %9s %8s %10s\n", "size", "samples", "mean barrier", "width", "flagged",
                "samples/s");
        for (const Size *size = group->sizes; size < group->sizes + group->size_count; size++) {
            const ValueWithError mean = mean_of(&size->tally);
            *write_number(second, width_of(&size->tally).value, 4) = 0;
            fprintf(stderr, "%8.0f %12" PRIu64 " %22s %9s %8" PRIu64, size->size, size->tally.samples,
                    with_error(mean.value, mean.error, first), *second ? second : "-", size->tally.flagged);
            size->computed ? fprintf(stderr, " %10.3g\n", (double)size->computed / size->seconds)
                           : fprintf(stderr, " %10s\n", "-");
        }
        print_estimates(stderr, group);
        const Exponent psi = fit_power_law(group->sizes, group->size_count, mean_of);
        if (psi.dof <= 0) continue;
        fputs("psi = ", stderr);
        print_fit(stderr, psi);
        fputs(is_poor_fit(psi) ? "  (the mean barrier is no pure power of the size: see the local psi of teq stats)\n"
                               : "  (mean barrier ~ size^psi)\n",
              stderr);
    }
    free_groups(groups, count);
}
