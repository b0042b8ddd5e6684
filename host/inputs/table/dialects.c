// Reads the headers that other programs write around their tables.
// Each function knows one program's conventions, and does nothing to another's file.
#include "inputs/table/dialects.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "inputs/table/edge_columns.h"
#include "inputs/table/list_header.h"

enum { FIRST_CELLS = 6 };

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

// i <= j, and six decimals.
static bool is_line_of_dimod(const Line *line) {
    Token word[FIRST_CELLS];
    if (words_of(line, word) != 3 || !number_in(word[0]).plain_integer || !number_in(word[1]).plain_integer)
        return false;
    return number_in(word[0]).value <= number_in(word[1]).value && word[2].length > 7 &&
           word[2].text[word[2].length - 7] == '.' && number_in(word[2]).last_place == -6;
}

static void read_dimod(const Document *d, Table *t) {
    const char *type = comment_after(d, "vartype");
    if (type) type += strspn(type, " \t=:");
    if (type && strncasecmp(type, "SPIN", 4) == 0) t->claims.variables = VARIABLES_SPIN;
    if (type && strncasecmp(type, "BINARY", 6) == 0) t->claims.variables = VARIABLES_BINARY;
    if (t->claims.variables) t->layout = LAYOUT_EDGES;
    size_t alike = 0;
    while (alike < d->line_count && is_line_of_dimod(&d->lines[alike])) alike++;
    t->claims.could_be_dimods = alike == d->line_count;
}

// p qubo TOPOLOGY MOST_NODES NODES COUPLERS
static bool read_qbsolv(Document *d, Table *t, Failure *failure) {
    Token word[FIRST_CELLS];
    if (!problem_line(d, word) || !is_word(word[1], "qubo")) return true;
    if (!t->claims.variables) t->claims.variables = VARIABLES_BINARY;
    t->layout = LAYOUT_EDGES;
    drop_lines_that_start_with(d, "cp");
    const double nodes = number_in(word[4]).value, couplers = number_in(word[5]).value;
    size_t entries = 0;
    for (const Line *line = d->lines; line < d->lines + d->line_count; line++)
        entries += words_of(line, word) > 2 && is_whole(word[0]) && is_whole(word[1]);
    return isnan(nodes + couplers) || nodes + couplers == (double)entries ||
           refuse(failure, "its p line declares %.15g nodes and %.15g couplers, and %zu lines follow: is it cut short?",
                  nodes, couplers, entries);
}

static bool read_dimacs(Document *d, Table *t, Failure *failure) {
    Token word[FIRST_CELLS];
    const Line *problem = problem_line(d, word);
    if (!problem || !IS_ONE_OF(word[1], "edge", "edges", "col") || !is_whole(word[2]) || !is_whole(word[3]))
        return true;
    t->size = (SizeLine){SIZE_PAIR, number_in(word[2]).value, number_in(word[3]).value, problem->number};
    t->layout = LAYOUT_EDGES;
    add_text(&t->remarks.notes, "; a DIMACS graph, whose weights are 1 where they are absent");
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

// The value in a dictionary such as {'colour': 'red', 'weight': np.float64(0.5)}: the one that is named so, or else the
// first number, or else 1.
static Token value_in_attributes(const char *at, const char *end, Table *t) {
    Token value = token_of("1");
    bool is_found = false;
    for (const char *colon; (colon = memmem(at, (size_t)(end - at), "': ", 3)); at = colon + 3) {
        const char *quote = memrchr(at, '\'', (size_t)(colon - at)), *number = colon + 3;
        if (!quote) continue;
        const Token name = {quote + 1, (size_t)(colon - quote - 1), false};
        if (strncmp(number, "np.", 3) == 0 && number[strcspn(number, "(,}")] == '(') number += strcspn(number, "(") + 1;
        const Token cell = {number, strcspn(number, "),}"), false};
        if (role_of(name) == VALUE) return take_kind_of_name(t, name), cell;
        if (!is_found && number_in(cell).kind == CELL_NUMBER) value = cell, is_found = true;
    }
    return value;
}

// Each line ends in its link's attributes, which give way to its value.
static void read_networkx(Document *d, Table *t) {
    bool is_found = false;
    for (Line *line = d->lines; line < d->lines + d->line_count; line++) {
        char *open = memchr(line->text, '{', line->length);
        const char *close = open ? strrchr(open, '}') : NULL;
        if (!close || open == line->text || (open[1] != '}' && open[1] != '\'')) continue;
        const Token value = value_in_attributes(open, close, t);
        open -= open[-1] == '"'; // as a spreadsheet has saved it
        memmove(open, value.text, value.length);
        open[value.length] = 0;
        line->length = (uint32_t)(open + value.length - line->text);
        is_found = true;
    }
    if (!is_found) return;
    add_text(&t->remarks.notes, "; networkx's edge list, whose weights are 1 where they are absent");
    t->layout = LAYOUT_EDGES;
    choose_separator(d);
}

// Whether the word is the prefix and then the name.
static bool is_setting(Token word, const char *prefix, Token name) {
    const size_t length = strlen(prefix);
    return word.length == length + name.length && memcmp(word.text, prefix, length) == 0 &&
           memcmp(word.text + length, name.text, name.length) == 0;
}

// The value of "#! SET prefix_name", or an empty one.
static Token plumed_setting(const Document *d, const char *prefix, Token name) {
    Token word[FIRST_CELLS];
    for (const Line *comment = d->comments; comment < d->comments + d->comment_count; comment++)
        if (words_of(comment, word) >= 4 && is_word(word[1], "SET") && is_setting(word[2], prefix, name))
            return word[3];
    return token_of("");
}

static bool check_plumed_values(Token name, Failure *failure) {
    char *text = text_of_token(name);
    const char *what = strcasestr(text, "bias") ? "a bias, which has the opposite sign of a free energy"
                       : strcasestr(text, "hist") || strcasestr(text, "prob") || strcasestr(text, "dens")
                           ? "a histogram, and no free energy"
                           : NULL;
    if (what) describe_failure(failure, "its field '%.40s' is %s", text, what);
    free(text);
    return !what;
}

// "#! FIELDS NAME..."
static bool find_plumed_fields(const Document *d, Token word[FIRST_CELLS]) {
    for (const Line *comment = d->comments; comment < d->comments + d->comment_count; comment++)
        if (words_of(comment, word) > 2 && is_word(word[0], "#!") && is_word(word[1], "FIELDS")) return true;
    return false;
}

// A grid's fields are its variables, each with a range, and then its values. One that is not periodic may have a point
// at either end of its bins.
static bool read_plumed(const Document *d, Table *t, Failure *failure) {
    Token word[FIRST_CELLS];
    if (!find_plumed_fields(d, word)) return true;
    const Token *field = word + 2;
    if (is_word(field[0], "time"))
        return refuse(failure,
                      "it is one of PLUMED's time series, such as HILLS or COLVAR, and no grid of a free energy");
    Claims *c = &t->claims;
    for (; c->coordinates < MOST_COORDINATES && plumed_setting(d, "min_", *field).length; c->coordinates++, field++) {
        const bool is_periodic = is_word(plumed_setting(d, "periodic_", *field), "true");
        const Token bins = plumed_setting(d, "nbins_", *field);
        c->periodic += is_periodic;
        if (!is_whole(bins)) continue;
        c->places[c->coordinates].least = number_in(bins).value;
        c->places[c->coordinates].most = number_in(bins).value + !is_periodic;
    }
    if (c->coordinates == 0) return true;
    if (plumed_setting(d, "min_", *field).length)
        return refuse(failure, "its grid has more than %d coordinates", MOST_COORDINATES);
    add_text(&t->remarks.notes, "; a PLUMED grid");
    return check_plumed_values(*field, failure);
}

// "# LOWEST WIDTH BINS PERIODIC"
static bool is_axis_of_colvars(const Line *comment, Token word[FIRST_CELLS]) {
    return words_of(comment, word) == 5 && number_in(word[1]).kind == CELL_NUMBER && number_in(word[2]).value > 0 &&
           is_whole(word[3]) && IS_ONE_OF(word[4], "0", "1");
}

// "# VARIABLES", and then a line for each.
static void read_colvars(const Document *d, Table *t) {
    Token word[FIRST_CELLS];
    for (const Line *count = d->comments, *end = count + d->comment_count; count < end; count++) {
        if (words_of(count, word) != 2 || !IS_ONE_OF(word[1], "1", "2", "3")) continue;
        const int variables = (int)number_in(word[1]).value;
        Claims c = t->claims;
        for (const Line *axis = count + 1; c.coordinates < variables && axis < end && is_axis_of_colvars(axis, word);
             axis++, c.coordinates++) {
            c.places[c.coordinates].least = c.places[c.coordinates].most = number_in(word[3]).value;
            c.periodic += is_word(word[4], "1");
        }
        if (c.coordinates < variables) continue;
        t->claims = c;
        add_text(&t->remarks.notes, "; a Colvars grid");
        return;
    }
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

static bool read_grid(Document *d, Table *t, Failure *failure) {
    if (!read_plumed(d, t, failure)) return false;
    if (!t->claims.coordinates) read_colvars(d, t);
    return true;
}

bool read_dialect(Document *d, Table *t, const Hints *hints, Failure *failure) {
    read_sized_matrix(d, t);
    if (comment_after(d, "format=matrix")) t->layout = LAYOUT_MATRIX; // teq's own --export
    if (hints->purpose == FOR_POTENTIAL) {
        read_xvg(d, t);
        return hints->layout == LAYOUT_MATRIX || read_grid(d, t, failure);
    }
    if (!has_links(hints->purpose)) return true;
    read_dimod(d, t);
    read_networkx(d, t);
    return read_qbsolv(d, t, failure) && read_dimacs(d, t, failure);
}
