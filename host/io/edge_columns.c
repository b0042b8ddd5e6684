// Finds the columns of an edge list by their names.
#include "io/edge_columns.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { FROM, TO, VALUE, ROLES, MOST_COLUMNS = 8, MOST_TITLE_LINES = 20 };

static int role_of(Token name) {
    static const char *const names[ROLES][8] = {
        {"i", "from", "source", "src", "row"},
        {"j", "to", "target", "dst", "col", "column"},
        {"Jij", "J_ij", "value", "rate", "weight", "coupling", "probability", "count"}};
    if (name.length == 1 && (*name.text == 'J' || *name.text == 'I'))
        return *name.text == 'J' ? VALUE : ROLES; // as in i, j, J
    for (int role = 0; role < ROLES; role++)
        for (size_t i = 0; i < 8 && names[role][i]; i++)
            if (strlen(names[role][i]) == name.length && strncasecmp(names[role][i], name.text, name.length) == 0)
                return role;
    return ROLES;
}

// Each role must be named once.
static bool find_roles(Splitter splitter, int column[ROLES + 1]) {
    int named[ROLES + 1] = {0}, at = 0;
    for (Token token; at <= MOST_COLUMNS && next_token(&splitter, &token); at++) {
        named[role_of(token)]++;
        column[role_of(token)] = at;
    }
    return at <= MOST_COLUMNS && named[FROM] == 1 && named[TO] == 1 && named[VALUE] == 1;
}

static size_t count_cells(Splitter splitter) {
    size_t cells = 0;
    for (Token token; next_token(&splitter, &token);) cells++;
    return cells;
}

static void rewrite_rows(Document *d, size_t header, const int column[ROLES]) {
    Text text = {0};
    for (size_t line = header + 1; line < d->line_count; line++) {
        Token cell[MOST_COLUMNS] = {0};
        Splitter splitter = split_line(d, line);
        for (int at = 0; at < MOST_COLUMNS && next_token(&splitter, &cell[at]);) at++;
        const size_t before = text.length;
        for (int role = 0; role < ROLES; role++) {
            add_bytes(&text, "\"", 1);
            add_bytes(&text, cell[column[role]].text, cell[column[role]].length);
            add_bytes(&text, (char[]){'"', d->separator}, role == VALUE ? 1 : 2);
        }
        d->lines[line - header - 1] = (Line){NULL, (uint32_t)(text.length - before), d->lines[line].number};
    }
    d->line_count -= header + 1;
    d->rewritten = text.text;
    for (size_t line = 0, at = 0; line < d->line_count; at += d->lines[line++].length)
        d->lines[line].text = text.text + at;
}

bool select_edge_columns(Document *d) {
    const char guessed = d->separator;
    for (size_t line = 0; line + 1 < d->line_count && line < MOST_TITLE_LINES; line++)
        for (const char *separator = "\t;,| "; *separator; separator++) {
            int column[ROLES + 1];
            d->separator = *separator;
            if (!find_roles(split_line(d, line), column)) continue;
            const size_t cells = count_cells(split_line(d, line));
            const bool as_usual = cells == ROLES && column[FROM] == 0 && column[TO] == 1;
            if (as_usual || cells != count_cells(split_line(d, line + 1))) continue;
            rewrite_rows(d, line, column);
            return true;
        }
    d->separator = guessed;
    return false;
}
