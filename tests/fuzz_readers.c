// A libFuzzer target for every parser of files. The input's last byte picks the reader and its options.
#include <stdlib.h>
#include <string.h>

#include "io/inputs.h"
#include "stats/summary.h"

static void read_results(const char *bytes, size_t size, bool summary) {
    FILE *file = fmemopen((void *)bytes, size, "rb");
    Catalog catalog = {0};
    Failure failure;
    RowReader reader = {0};
    if (summary && read_summary(&catalog, file, &failure)) free(summary_text(&catalog));
    if (!summary && begin_rows(&reader, file))
        for (Row row; next_row(&reader, &row);) {
            Series *series = find_series(&catalog, row.key, true);
            if (add_sample(&series->done, row.sample)) tally_sample(&series->tally, row.barrier, !row.ok);
        }
    end_rows(&reader), free_catalog(&catalog), fclose(file);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < 2) return 0;
    const char *bytes = (const char *)data;
    const int choice = data[--size];
    if (*bytes == '{' || *bytes == 'm') read_results(bytes, size, *bytes == '{');
    const Reading reading = {
        .hints = {(TableLayout)(choice / 4 % 3), (Choice)(choice / 12 % 3), (Choice)(choice / 36 % 3), choice % 4 != 0},
        .energy = (Energy)(choice / 64),
        .kind = (ChainKind)(choice / 64),
        .largest_component = choice & 4};
    teq_solver *solver = teq_solver_new();
    Table table;
    Input input = {0};
    Failure failure;
    if (parse_table(&table, bytes, size, &reading.hints, &failure)) {
        if (choice % 4 == 0) read_potential(&input, &table, &reading, &failure);
        if (choice % 4 == 1) read_chain(&input, &table, &reading, solver, &failure);
        if (choice % 4 == 2) read_ising(&input, &table, &reading, &failure);
        if (choice % 4 == 3) read_pathsample(&input, &table, &table, &reading, 1, solver, &failure);
    }
    free_input(&input), free_table(&table), teq_solver_free(solver);
    return 0;
}
