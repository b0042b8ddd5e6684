// A libFuzzer target for every parser of files. The input's last two bytes pick the reader and its options.
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "inputs/models/inputs.h"
#include "inputs/models/moves.h"
#include "inputs/models/walls.h"
#include "inputs/table/table_file.h"
#include "rows/row_reader.h"
#include "rows/row_style.h"
#include "stats/summary.h"

static void read_results(const char *bytes, size_t size, bool summary) {
    FILE *file = fmemopen((void *)bytes, size, "rb");
    Catalog catalog = {0};
    Failure failure;
    RowReader reader = {0};
    if (summary && read_summary(&catalog, file, &failure)) free(summary_text(&catalog));
    RowStyle style = {0};
    Text header = {0}, styled = {0};
    const Columns columns = columns_with(NULL);
    add_header(&header, &columns);
    if (!summary && begin_rows(&reader, file)) {
        const bool has_style = find_row_style(&style, reader.header.text, reader.separator, header.text);
        for (Row row; next_row(&reader, &row);) {
            Observation observation = observation_of(&row);
            observation.log_weight = NAN; // a series has one kind of sample
            count_row(find_series(&catalog, (const char *const *)row.key->cell, true), row.sample, observation);
            if (has_style) follow_row(&style, reader.line);
        }
        if (has_style) restyle_rows(&style, &header, &styled);
        settle_catalog(&catalog);
    }
    free_row_style(&style), free(header.text), free(styled.text);
    end_rows(&reader), free_catalog(&catalog), fclose(file);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < 3) return 0;
    const char *bytes = (const char *)data;
    const int choice = data[size - 1], flags = data[size - 2];
    size -= 2;
    if (*bytes == '{' || *bytes == 'm') read_results(bytes, size, *bytes == '{');
    const Purpose purpose = choice >= 240 ? FOR_ENERGIES : (Purpose)(choice % 4);
    const Reading reading = {.hints = {purpose, (TableLayout)(flags % 4), (Choice)(choice / 4 % 3),
                                       (Choice)(choice / 12 % 3), (ChainKind)(choice / 64),
                                       .undirected = purpose == FOR_CHAIN && flags & 4,
                                       .array = flags & 128 ? "a" : NULL},
                             .energy = (EnergyConvention)(choice / 52),
                             .from = (Direction)(flags / 32 % 4 % 3),
                             .dimensions = purpose == FOR_POTENTIAL ? flags / 8 % 4 : 0,
                             .largest_component = flags & 8,
                             .reversible = flags & 16,
                             .levels = 1};
    teq_solver *solver = teq_solver_new();
    Table table;
    Input input = {0};
    Moves moves = {0};
    Failure failure;
    if (parse_table(&table, bytes, size, &reading.hints, &failure)) {
        if (purpose == FOR_POTENTIAL && read_potential(&input, &table, &reading, solver, &failure) && input.has_walls)
            pose_walk_among_walls(&input.chain, &(double){0}, &input, &reading, 1, TEQ_GLAUBER, solver, &failure);
        const bool of_moves = reading.hints.undirected && reading.hints.array;
        if (of_moves) read_moves(&moves, &table, &failure);
        if (purpose == FOR_CHAIN && !of_moves) read_chain(&input, &table, &reading, solver, &failure);
        if (purpose == FOR_SPINS) read_ising(&input, &table, &reading, solver, &failure);
        if (purpose == FOR_ENERGIES) read_energies(&input, &table, &reading, solver, &failure);
        if (purpose == FOR_DATABASE) read_pathsample(&input, &table, &table, &reading, 1, solver, &failure);
    }
    free_input(&input), free_moves(&moves), free_table(&table), teq_solver_free(solver);
    return 0;
}
