// Reads result rows as a stream.
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "io/rows.h"
#include "io/tokenizer.h"

enum { SAMPLE = KEY_CELLS, BARRIER, REL_ERROR, STATUS, ROLES, LONGEST_ROW = 1 << 20 };
enum { MOST_COLUMNS = sizeof((RowReader){0}.role) / sizeof(int) };

static bool read_line(RowReader *r) {
    const ssize_t length = getline(&r->line, &r->capacity, r->file);
    if (length < 0 && ferror(r->file)) r->failed = !refuse(&r->failure, "%s", strerror(errno));
    r->length = length < 0 ? 0 : (size_t)length;
    r->line_number++;
    return length > 0;
}

static Splitter splitter_of(const RowReader *r) {
    const char *start = r->line + (strncmp(r->line, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0), *end = r->line + r->length;
    while (end > start && (end[-1] == '\n' || end[-1] == '\r')) end--;
    return (Splitter){start, end, r->separator};
}

static bool is_header(RowReader *r) {
    static const char *const others[] = {"sample", "barrier", "rel_error", "status"};
    for (const char *separator = ",;\t|"; (r->separator = *separator); separator++) {
        Splitter splitter = splitter_of(r);
        unsigned found = 0;
        r->columns = 0;
        for (Token token; r->columns < MOST_COLUMNS && next_token(&splitter, &token); r->columns++) {
            int role = 0;
            for (; role < ROLES; role++) {
                const char *name = role < KEY_CELLS ? KEY_NAMES[role] : others[role - KEY_CELLS];
                if (strlen(name) == token.length && strncasecmp(name, token.text, token.length) == 0) break;
            }
            r->role[r->columns] = found >> role & 1 ? ROLES : role;
            found |= 1U << role;
        }
        while (r->columns && r->role[r->columns - 1] == ROLES) r->columns--;
        if ((found | 1U << ROLES) == (2U << ROLES) - 1) return true;
    }
    return false;
}

bool begin_rows(RowReader *r, FILE *file) {
    *r = (RowReader){.file = file};
    while (r->line_number < MOST_TITLE_LINES && read_line(r)) {
        if (is_header(r)) return true;
        if (memchr(r->line, 0, r->length))
            return refuse(&r->failure, "it is binary or UTF-16, and rows are read as UTF-8");
    }
    return !r->failed && refuse(&r->failure, "it has no header of teq's rows");
}

static bool is_blank_or_comment(const RowReader *r) {
    return r->line[strspn(r->line, " \t,;|\"\r\n\x1A")] == 0 || *r->line == '#';
}

// Sizes and temperatures go back to teq's spelling, so that 0.50 and 0,5 name the same rows.
static void take_key(RowReader *r, const Token *cell) {
    for (int i = 0; i < KEY_CELLS; i++) {
        const Number n = parse_number(cell[i].text, cell[i].length);
        Text text = {0};
        if ((i == KEY_SIZE || i == KEY_TEMPERATURE) && n.kind == CELL_NUMBER)
            add_text(&text, "%.*g", ROW_DIGITS, n.value);
        const size_t length = i == KEY_SIZE || i == KEY_TEMPERATURE ? 0 : cell[i].length;
        add_bytes(&text, "", 0);
        for (size_t at = 0; at < length; at += 1 + (cell[i].quoted && cell[i].text[at] == '"'))
            add_bytes(&text, cell[i].text + at, 1);
        free(r->key[i]);
        r->key[i] = i == KEY_SIZE || i == KEY_TEMPERATURE ? formatted("%s", text.text) : safe_text(text.text);
        free(text.text);
    }
}

static bool is_status(Token cell) {
    for (teq_flag flag = TEQ_FLAG_OK; flag <= TEQ_FLAG_UNPROVEN; flag++)
        if (strlen(teq_flag_name(flag)) == cell.length && strncasecmp(cell.text, teq_flag_name(flag), cell.length) == 0)
            return true;
    return false;
}

static bool is_model(Token cell) {
    static const char *const models[] = {"sk", "walk", "ising", "chain"};
    for (size_t i = 0; i < sizeof models / sizeof *models; i++)
        if (strlen(models[i]) == cell.length && strncmp(cell.text, models[i], cell.length) == 0) return true;
    return false;
}

static bool read_sample(Token cell, uint64_t *sample) {
    char text[NUMBER_SIZE] = "";
    *sample = 0;
    size_t digits = 0;
    for (; digits < cell.length && digits < 19 && cell.text[digits] >= '0' && cell.text[digits] <= '9'; digits++)
        *sample = 10 * *sample + (uint64_t)(cell.text[digits] - '0');
    if (digits && digits == cell.length) return true;
    if (cell.length < NUMBER_SIZE) memcpy(text, cell.text, cell.length);
    return parse_count(text, sample);
}

static bool key_comes_first(const RowReader *r) {
    for (int column = 0; column < KEY_CELLS; column++)
        if (r->role[column] >= KEY_CELLS) return false;
    return true;
}

// Returns what is wrong with the line, or NULL.
static const char *parse_row(RowReader *r, Row *row) {
    Splitter splitter = splitter_of(r);
    Token cell[ROLES + 1];
    for (int role = 0; role <= ROLES; role++) cell[role] = (Token){"", 0, false};
    const char *start = splitter.at, *after_key = start;
    // Rows mostly begin as the one before did, and then their key need not be read again.
    row->same_key = r->prefix.length && r->prefix.length < (size_t)(splitter.end - start) &&
                    memcmp(start, r->prefix.text, r->prefix.length) == 0;
    if (row->same_key) splitter.at += r->prefix.length;
    for (int column = row->same_key ? KEY_CELLS : 0; column < r->columns; column++) {
        if (!next_token(&splitter, &cell[r->role[column]])) return "it has too few cells";
        if (column == KEY_CELLS - 1) after_key = splitter.at;
    }
    const Number barrier = parse_number(cell[BARRIER].text, cell[BARRIER].length),
                 error = parse_number(cell[REL_ERROR].text, cell[REL_ERROR].length);
    row->ok = cell[STATUS].length == 2 && strncasecmp(cell[STATUS].text, "ok", 2) == 0;
    row->barrier = barrier.kind == CELL_NUMBER ? barrier.value : NAN;
    row->rel_error = error.value;
    if (!read_sample(cell[SAMPLE], &row->sample)) return "its sample is no whole number";
    if (!row->ok && !is_status(cell[STATUS])) return "its status is unknown";
    if (barrier.kind == CELL_TEXT || error.kind == CELL_TEXT || fabs(row->barrier) > 1000)
        return "its barrier or rel_error is no number that teq writes";

    if (!row->same_key) {
        if (parse_number(cell[KEY_SIZE].text, cell[KEY_SIZE].length).kind != CELL_NUMBER)
            return "its size is no number";
        if (parse_number(cell[KEY_TEMPERATURE].text, cell[KEY_TEMPERATURE].length).kind == CELL_TEXT)
            return "its T is no number";
        if (!is_model(cell[KEY_MODEL])) return "its model is none of sk, walk, ising and chain";
        r->prefix.length = 0;
        if (key_comes_first(r)) add_bytes(&r->prefix, start, (size_t)(after_key - start));
        take_key(r, cell);
    }
    memcpy(row->key, r->key, sizeof r->key);
    return NULL;
}

bool next_row(RowReader *r, Row *row) {
    while (read_line(r)) {
        const char *fault = r->length > LONGEST_ROW ? "it is too long" : parse_row(r, row);
        if (!fault) return true;
        if (is_blank_or_comment(r) && strlen(r->line) == r->length) continue;
        if ((r->torn = r->line[r->length - 1] != '\n')) return false;
        r->prefix.length = 0;
        if (is_header(r)) continue; // files were joined with cat
        r->failed = !refuse(&r->failure, "line %" PRIu64 " is no row of teq's: %s", r->line_number, fault);
        return false;
    }
    return false;
}

void end_rows(RowReader *r) {
    for (int i = 0; i < KEY_CELLS; i++) free(r->key[i]);
    free(r->line), free(r->prefix.text);
}
