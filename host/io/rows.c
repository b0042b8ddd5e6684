// Writes result rows.
#include "io/rows.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "io/number.h"

const char *const MODEL_NAMES[MODELS] = {"sk", "walk", "ising", "chain", "lattice", "pspin", "rem", "energies"};
const char *const KEY_NAMES[KEY_CELLS] = {"model", "size", "T", "rule", "disorder", "source"};

double rare_decades(const char *const cell[KEY_CELLS]) {
    const char *mark = strstr(cell[KEY_DISORDER], RARE_MARK);
    return mark && strcmp(cell[KEY_MODEL], MODEL_NAMES[MODEL_SK]) == 0 ? strtod(mark + strlen(RARE_MARK), NULL) : 0;
}

const char *skip_byte_order_mark(const char *line) { return strncmp(line, "\xEF\xBB\xBF", 3) == 0 ? line + 3 : line; }

void add_header(Text *text, Columns columns) {
    add_cells(text, KEY_NAMES, KEY_CELLS);
    add_text(text, "sample,E1,t_eq,barrier,rel_error,iterations,status");
    for (int k = 2; k <= columns.levels; k++) add_text(text, ",E%d", k);
    add_text(text, "%s%s%s%s\n", columns.bounds ? ",E1_lower,E1_upper" : "", columns.passages ? ",mfpt,flux" : "",
             columns.weights ? ",log_weight" : "", columns.properties ? ",ground_energy,minima" : "");
}

// The bytes of the well-formed, printable UTF-8 character at `c`, or 0.
static size_t character_bytes(const unsigned char *c) {
    if (*c < 0x80) return *c >= ' ' && *c != 0x7F;
    const size_t length = *c < 0xC2 || *c > 0xF4 ? 0 : 2 + (*c >= 0xE0) + (*c >= 0xF0);
    for (size_t i = 1; i < length; i++)
        if ((c[i] & 0xC0) != 0x80) return 0;
    const bool too_long = (*c == 0xE0 && c[1] < 0xA0) || (*c == 0xF0 && c[1] < 0x90);
    const bool no_character = (*c == 0xED && c[1] >= 0xA0) || (*c == 0xF4 && c[1] >= 0x90);
    return too_long || no_character ? 0 : length;
}

char *safe_text(const char *text) {
    Text safe = {0};
    text += strspn(text, " ");
    add_text(&safe, "%s", *text && strchr("=+-@", *text) ? "'" : "");
    while (*text) {
        const size_t bytes = character_bytes((const unsigned char *)text);
        add_bytes(&safe, bytes ? text : "?", bytes ? bytes : 1);
        text += bytes ? bytes : 1;
    }
    while (safe.length && safe.text[safe.length - 1] == ' ') safe.text[--safe.length] = 0;
    return safe.text;
}

void add_cells(Text *text, const char *const *cells, int count) {
    for (int i = 0; i < count; i++) {
        const bool quoted = strpbrk(cells[i], ",\";#");
        add_bytes(text, "\"", quoted);
        for (const char *c = cells[i]; *c; c++) add_bytes(text, *c == '"' ? "\"\"" : c, 1 + (*c == '"'));
        add_bytes(text, quoted ? "\"," : ",", 1 + quoted);
    }
}

static char *write_cell(char *out, double value, int digits) {
    *out++ = ',';
    return write_number(out, value, digits);
}

// Moved outwards by more than half of its last digit, so that it holds as it is printed.
static char *write_bound(char *out, double bound, int outwards) {
    enum { DIGITS = 15 };
    return bound == INFINITY ? stpcpy(out, ",inf") : write_cell(out, bound * (1 + outwards * 6e-15), DIGITS);
}

void add_row(Text *text, const char *key, const Finding *finding, const double *levels, Columns columns) {
    const teq_result *result = &finding->result;
    char *out = text_room(text, strlen(key) + (size_t)(15 + columns.levels) * NUMBER_SIZE);
    out = write_count(stpcpy(out, key), result->sample);
    out = write_cell(out, levels[0], ROW_DIGITS);
    out = write_cell(out, 1 / levels[0], ROW_DIGITS);
    out = write_cell(out, 0 - log(levels[0]), ROW_DIGITS);
    out = write_cell(out, result->rel_error, 3);
    *out++ = ',';
    if (result->iterations >= 0) out = write_count(out, (uint64_t)result->iterations);
    *out++ = ',';
    out = stpcpy(out, teq_flag_name((teq_flag)result->flag));
    for (int k = 1; k < columns.levels; k++) out = write_cell(out, levels[k], ROW_DIGITS);
    if (columns.bounds) out = write_bound(write_bound(out, finding->bounds.lower, -1), finding->bounds.upper, 1);
    if (columns.passages) {
        out = write_cell(out, finding->passage.mfpt, ROW_DIGITS);
        out = write_cell(out, finding->passage.flux, ROW_DIGITS);
    }
    if (columns.weights) out = write_cell(out, finding->log_weight, ROW_DIGITS);
    if (columns.properties) {
        out = write_cell(out, finding->properties.ground_energy + 0.0, ROW_DIGITS);
        out = write_count(stpcpy(out, ","), finding->properties.minima);
    }
    text->length = (size_t)(stpcpy(out, "\n") - text->text);
}
