// Each function knows one program's conventions, and does nothing to another's file.
#include "io/dialects.h"

#include <string.h>
#include <strings.h>

#include "io/edge_columns.h"

enum { FIRST_CELLS = 4 };

static char first_character(const Line *line) { return line->text[strspn(line->text, " \t\"")]; }

static void drop_lines_that_start_with(Document *d, const char *characters) {
    size_t kept = 0;
    for (size_t i = 0; i < d->line_count; i++)
        if (!strchr(characters, first_character(&d->lines[i]))) d->lines[kept++] = d->lines[i];
    d->line_count = kept;
}

// Such a line may keep its spaces in a file whose rows have another separator.
static size_t words_of(const Line *line, Token word[FIRST_CELLS]) {
    static const char between[] = " \t,;|\"";
    size_t count = 0;
    const char *end = line->text + line->length;
    for (size_t i = 0; i < FIRST_CELLS; i++) word[i] = (Token){"", 0, false};
    for (const char *at = line->text; (at += strspn(at, between)) < end && count <= FIRST_CELLS; count++) {
        const size_t length = strcspn(at, between);
        if (count < FIRST_CELLS) word[count] = (Token){at, at + length < end ? length : (size_t)(end - at), false};
        at += length;
    }
    return count;
}

// The "p" line of qbsolv and DIMACS, or NULL.
static const Line *problem_line(const Document *d, Token word[FIRST_CELLS]) {
    for (const Line *line = d->lines; line < d->lines + d->line_count; line++)
        if (first_character(line) == 'p' && words_of(line, word) > 2 && is_word(word[0], "p")) return line;
    return NULL;
}

static void read_dimod(const Document *d, Table *t) {
    const char *type = comment_after(d, "vartype");
    if (type) type += strspn(type, " \t=:");
    if (type && strncasecmp(type, "SPIN", 4) == 0) t->claims.variables = VARIABLES_SPIN;
    if (type && strncasecmp(type, "BINARY", 6) == 0) t->claims.variables = VARIABLES_BINARY;
    if (t->claims.variables) t->layout = LAYOUT_EDGES;
}

static void read_qbsolv(Document *d, Table *t) {
    Token word[FIRST_CELLS];
    if (t->claims.variables || !problem_line(d, word) || !is_word(word[1], "qubo")) return;
    t->claims.variables = VARIABLES_BINARY;
    t->layout = LAYOUT_EDGES;
    drop_lines_that_start_with(d, "cp");
}

static bool read_dimacs(Document *d, Table *t, Failure *failure) {
    Token word[FIRST_CELLS];
    const Line *problem = problem_line(d, word);
    if (!problem || !IS_ONE_OF(word[1], "edge", "edges", "col") || !is_whole(word[2]) || !is_whole(word[3]))
        return true;
    t->size = (SizeLine){SIZE_PAIR, number_in(word[2]).value, number_in(word[3]).value, problem->number};
    t->layout = LAYOUT_EDGES;
    add_text(&t->notes, "; a DIMACS graph, whose weights are 1 where they are absent");
    drop_lines_that_start_with(d, "cp");
    for (const Line *line = d->lines; line < d->lines + d->line_count; line++)
        if (words_of(line, word) < 3 || !is_word(word[0], "e"))
            return refuse(failure, "line %u: only the lines c, p and 'e i j [w]' of DIMACS are read", line->number);
    if (2 * t->size.second == (double)d->line_count) t->size.second *= 2; // each edge is listed both ways
    keep_list_columns(d, 0, (const int[]){1, 2, 3}, true);
    return true;
}

// msmtools and PyEMMA.
static void read_sized_matrix(Document *d, Table *t) {
    Token word[FIRST_CELLS];
    for (size_t i = 0; i < d->line_count && i < MOST_TITLE_LINES; i++) {
        if (words_of(&d->lines[i], word) != 3 || !IS_ONE_OF(word[0], "SPARSE", "DENSE") || !is_whole(word[1]) ||
            !is_whole(word[2]))
            continue;
        t->size = (SizeLine){SIZE_SIDES, number_in(word[1]).value, number_in(word[2]).value, d->lines[i].number};
        t->layout = is_word(word[0], "SPARSE") ? LAYOUT_EDGES : LAYOUT_MATRIX;
        d->line_count -= i + 1;
        memmove(d->lines, d->lines + i + 1, d->line_count * sizeof *d->lines);
        return;
    }
}

// A grid sets the range of each of its variables, whose columns come first.
static void read_plumed(const Document *d, Table *t) {
    Token word[FIRST_CELLS];
    for (const Line *comment = d->comments; comment < d->comments + d->comment_count; comment++) {
        if (words_of(comment, word) < 4 || !is_word(word[0], "#!") || !is_word(word[1], "SET")) continue;
        t->claims.coordinates += strncmp(word[2].text, "min_", 4) == 0;
        t->claims.periodic += strncmp(word[2].text, "periodic_", 9) == 0 && is_word(word[3], "true");
    }
    if (t->claims.coordinates) add_text(&t->notes, "; a PLUMED grid");
}

// Grace's files, as GROMACS writes them. After x and y, the types xydx..., xydy... have error bars.
static void read_xvg(Document *d, Table *t) {
    Token word[FIRST_CELLS];
    for (const Line *line = d->lines; line < d->lines + d->line_count; line++) {
        if (first_character(line) != '@') continue;
        t->claims.plots_its_values = true;
        const size_t type = words_of(line, word) > 2 && is_word(word[0], "@") ? 2 : 1;
        if (IS_ONE_OF(word[type - 1], "@TYPE", "TYPE") && strncasecmp(word[type].text, "xyd", 3) == 0)
            t->claims.coordinates = 1;
    }
    if (t->claims.plots_its_values) drop_lines_that_start_with(d, "@&");
}

bool read_dialect(Document *d, Table *t, Purpose purpose, Failure *failure) {
    read_dimod(d, t);
    read_qbsolv(d, t);
    read_sized_matrix(d, t);
    if (purpose == FOR_POTENTIAL) read_plumed(d, t), read_xvg(d, t);
    if (comment_after(d, "format=matrix")) t->layout = LAYOUT_MATRIX; // teq's own --export
    return read_dimacs(d, t, failure);
}
