// Parses a file of rows, line by line.
// Keys are read by what they mean, and each spelling of one only once.
#include "rows/row_reader.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "support/tokenizer.h"

// The columns that are read: those of the key, and then these.
enum { SAMPLE = KEY_CELLS, BARRIER, REL_ERROR, STATUS, LOG_WEIGHT, ROLES, UNREAD = ROLES, FIRST_ADDED };
enum { REQUIRED_COLUMNS = (1 << LOG_WEIGHT) - 1 }; // a bit for each role but the weight
enum { LONGEST_ROW = 1 << 20, KEYS_KEPT = 4096 };

#define LEAST_LOG_WEIGHT (-700.0)
#define MOST_LOG_WEIGHT 50.0
#define DIGITS_KEPT 1e15 // whole numbers from here on pass the digits of a spreadsheet, and of R

static bool read_line(RowReader *r) {
    const ssize_t length = getline(&r->line, &r->capacity, r->file);
    if (length < 0 && ferror(r->file)) r->failed = !refuse(&r->failure, "%s", strerror(errno));
    r->length = length < 0 ? 0 : (size_t)length;
    r->line_number++;
    return length > 0;
}

static Splitter splitter_of(const RowReader *r) {
    const char *start = skip_byte_order_mark(r->line), *end = r->line + r->length;
    while (end > start && (end[-1] == '\n' || end[-1] == '\r')) end--;
    return (Splitter){start, end, r->separator};
}

// UNREAD for a column that the statistics have no use for.
static int role_of(Token name) {
    const char *const results[] = {COLUMN_NAME(sample), COLUMN_NAME(barrier), COLUMN_NAME(rel_error), COLUMN_NAME(flag),
                                   COLUMN_NAME(log_weight)};
    for (int role = 0; role < ROLES; role++)
        if (is_word(name, role < KEY_CELLS ? KEY_NAMES[role] : results[role - KEY_CELLS])) return role;
    return UNREAD;
}

// Also as R's read.csv renames it: C(0.5) becomes C.0.5. there, but the sign of an exponent is lost.
static bool is_time_column(char *name) {
    const size_t last = strlen(name) - 1;
    if (strlen(name) < 4 || !strchr("CAS", *name)) return false;
    if (name[1] != '.' || name[last] != '.' || strpbrk(name, "eE")) return name[1] == '(' && name[last] == ')';
    name[1] = '(', name[last] = ')';
    return true;
}

// The bounds and the weight are no properties of a sample.
static bool is_added_column(char *name) {
    const Columns all = find_columns(NULL, NULL, 1);
    uint64_t level;
    EACH_COLUMN(column, all)
    if (strcmp(name, column->name) == 0)
        return column->option && (column->type == TEQ_DOUBLE || column->type == TEQ_INT64);
    return (name[0] == 'E' && parse_count(name + 1, &level)) || is_time_column(name);
}

static void forget_added(RowReader *r) {
    while (r->added) free(r->added_name[--r->added]);
}

static int note_if_added(RowReader *r, Token cell) {
    char *name = text_of_token(cell);
    bool is_new = is_added_column(name);
    for (size_t i = 0; is_new && i < r->added; i++) is_new = strcmp(r->added_name[i], name) != 0;
    if (!is_new) {
        free(name);
        return UNREAD;
    }
    r->added_name[r->added] = name;
    return FIRST_ADDED + (int)r->added++;
}

// Tries each separator, and keeps the one that gives a header.
static bool is_header(RowReader *r) {
    for (const char *separator = ",;\t|"; *separator; separator++) {
        r->separator = *separator;
        Splitter splitter = splitter_of(r);
        unsigned found = 0;
        r->columns = 0;
        forget_added(r);
        for (Token token; r->columns < MOST_ROW_COLUMNS && next_token(&splitter, &token); r->columns++) {
            const int role = role_of(token);
            const bool is_repeated = found & 1U << role;
            r->role[r->columns] = is_repeated ? UNREAD : role;
            if (role == UNREAD && r->reads_added) r->role[r->columns] = note_if_added(r, token);
            found |= 1U << role;
        }
        while (r->columns && r->role[r->columns - 1] == UNREAD) r->columns--;
        if ((found & REQUIRED_COLUMNS) == REQUIRED_COLUMNS) return true;
    }
    return false;
}

static void keep_header(RowReader *r) {
    r->header.length = 0;
    add_bytes(&r->header, r->line, r->length);
    r->header_number = r->line_number;
}

static bool find_header(RowReader *r) {
    while (r->line_number < MOST_TITLE_LINES && read_line(r)) {
        const char *first_return = strchr(r->line, '\r');
        if (first_return && first_return[strspn(first_return, "\r\n")])
            return refuse(&r->failure, "its lines end in CR alone, as on an old Mac: save it as ordinary CSV");
        if (is_header(r)) {
            keep_header(r);
            r->keys = zeroed(KEYS_KEPT, sizeof *r->keys);
            return true;
        }
        if (memchr(r->line, 0, r->length))
            return refuse(&r->failure, "it is binary or UTF-16, and rows are read as UTF-8");
    }
    return !r->failed && refuse(&r->failure, "it has no header of teq's rows");
}

bool begin_rows(RowReader *r, FILE *file) {
    *r = (RowReader){.file = file};
    return find_header(r);
}

bool begin_whole_rows(RowReader *r, FILE *file) {
    *r = (RowReader){.file = file,
                     .reads_added = true,
                     .added_name = zeroed(MOST_ROW_COLUMNS, sizeof(char *)),
                     .added_value = zeroed(MOST_ROW_COLUMNS, sizeof(double))};
    return find_header(r);
}

// The last cell of a file with no line end may have been cut short.
static void read_added(RowReader *r, Splitter *splitter, int column) {
    Token cell;
    const bool is_whole = next_token(splitter, &cell) && cell.text + cell.length < r->line + r->length;
    const Number number = is_whole ? number_in(cell) : (Number){0};
    r->added_value[r->role[column] - FIRST_ADDED] = is_whole && number.kind == CELL_NUMBER ? number.value : NAN;
}

static bool is_blank_or_comment(const RowReader *r) {
    return r->line[strspn(r->line, " \t,;|\"\r\n\x1A")] == 0 || *r->line == '#';
}

static bool read_count(Token cell, uint64_t *count) {
    char text[NUMBER_SIZE] = "";
    *count = 0;
    size_t digits = 0;
    for (; digits < cell.length && digits < 19 && cell.text[digits] >= '0' && cell.text[digits] <= '9'; digits++)
        *count = 10 * *count + (uint64_t)(cell.text[digits] - '0');
    if (digits && digits == cell.length) return true;
    for (size_t i = 0; cell.length < NUMBER_SIZE && i < cell.length; i++)
        text[i] = (char)(cell.text[i] == ',' ? '.' : cell.text[i]);
    return parse_count(text, count);
}

static bool has_exponent(Token cell) { return cell.length > 4 && cell.text[cell.length - 3] == '+'; }

// R writes 1e+05 only where that is exact. A spreadsheet's 1.23457E+11, or its 1E+12, stands for many numbers.
static double rounding_of_count(Token cell) {
    const Number n = number_in(cell);
    if (n.kind != CELL_NUMBER || n.plain_integer) return 0;
    const bool by_spreadsheet = memchr(cell.text, 'E', cell.length) && (n.value >= 1e11 || n.digits >= 3);
    const double last_digit = n.last_place > 0 && (by_spreadsheet || n.digits >= 6) ? pow(10, n.last_place) : 0;
    return fmax(last_digit, n.value >= DIGITS_KEPT ? 10 * n.value / DIGITS_KEPT : 0);
}

static char *text_of(Token cell) {
    char *text = text_of_token(cell), *safe = safe_text(text);
    free(text);
    return safe;
}

// So 0.50 and 0,5 name one temperature, 1e+05 and 100000.0 one seed, and R's NA is an empty cell.
static char *in_own_spelling(int role, Token cell) {
    const Number n = number_in(cell);
    uint64_t seed;
    if (role == KEY_SIZE || role == KEY_TEMPERATURE)
        return n.kind == CELL_NUMBER ? formatted("%.*g", ROW_DIGITS, n.value) : formatted("%s", "");
    if (role == KEY_SOURCE && read_count(cell, &seed)) return formatted("%" PRIu64, seed);
    return role == KEY_RULE && n.kind == CELL_MISSING ? formatted("%s", "") : text_of(cell);
}

static void free_key(RowKey *key) {
    for (int i = 0; i < KEY_CELLS; i++) free(key->cell[i]);
    free(key->spelling.text);
    *key = (RowKey){0};
}

static bool read_status(Token cell, teq_flag *flag) {
    *flag = TEQ_FLAG_OK;
    if (cell.length == 2 && strncasecmp(cell.text, "ok", 2) == 0) return true;
    while (*flag <= LAST_FLAG && !is_word(cell, teq_flag_name(*flag))) ++*flag;
    return *flag <= LAST_FLAG;
}

static bool is_model(Token cell) {
    for (const char *const *name = MODEL_NAMES; name < MODEL_NAMES + MODELS; name++)
        if (strlen(*name) == cell.length && strncmp(cell.text, *name, cell.length) == 0) return true;
    return false;
}

// Returns what is wrong with it, or NULL.
static const char *find_key(RowReader *r, const Token *cell) {
    r->spelling.length = 0;
    for (int i = 0; i < KEY_CELLS; i++) {
        add_bytes(&r->spelling, cell[i].text, cell[i].length);
        add_bytes(&r->spelling, cell[i].quoted ? "\r" : "\n", 1);
    }
    RowKey *key = &r->keys[hash_bytes(HASH_START, r->spelling.text, r->spelling.length) % KEYS_KEPT];
    if (key->spelling.length != r->spelling.length ||
        memcmp(key->spelling.text, r->spelling.text, r->spelling.length) != 0) {
        if (number_in(cell[KEY_SIZE]).kind != CELL_NUMBER) return "its size is no number";
        if (number_in(cell[KEY_TEMPERATURE]).kind == CELL_TEXT) return "its T is no number";
        if (!is_model(cell[KEY_MODEL])) return "its model is none of teq's";
        free_key(key);
        add_bytes(&key->spelling, r->spelling.text, r->spelling.length);
        for (int i = 0; i < KEY_CELLS; i++) key->cell[i] = in_own_spelling(i, cell[i]);
        key->temperature = number_in(cell[KEY_TEMPERATURE]);
        key->is_rare = rare_decades((const char *const *)key->cell) > 0;
        key->source_rounding = rounding_of_count(cell[KEY_SOURCE]);
    }
    r->last_key = key;
    return NULL;
}

static bool key_comes_first(const RowReader *r) {
    for (int column = 0; column < KEY_CELLS; column++)
        if (r->role[column] >= KEY_CELLS) return false;
    return true;
}

// A weight that is cut short could be wrong by any factor.
static const char *read_weight(const RowReader *r, Token cell, Row *row) {
    const Number n = cell.length ? number_in(cell) : (Number){.kind = CELL_EMPTY};
    row->log_weight = n.kind == CELL_NUMBER ? n.value : NAN;
    if (n.kind == CELL_TEXT || row->log_weight < LEAST_LOG_WEIGHT || row->log_weight > MOST_LOG_WEIGHT)
        return "its log_weight is no number that teq writes";
    if (n.kind != CELL_NUMBER) return row->key->is_rare ? "it is a rare sample, and has lost its log_weight" : NULL;
    return cell.text + cell.length == r->line + r->length ? "its log_weight may be cut short" : NULL;
}

// Returns what is wrong with the line, or NULL.
static const char *parse_row(RowReader *r, Row *row) {
    Splitter splitter = splitter_of(r);
    Token cell[ROLES + 1];
    for (int role = 0; role <= ROLES; role++) cell[role] = (Token){"", 0, false};
    const char *start = splitter.at, *after_key = start;
    // Rows mostly begin as the one before did, and then their key need not be read again.
    const bool same_key = r->prefix.length && r->prefix.length < (size_t)(splitter.end - start) &&
                          memcmp(start, r->prefix.text, r->prefix.length) == 0;
    if (same_key) splitter.at += r->prefix.length;
    for (int column = same_key ? KEY_CELLS : 0; column < r->columns; column++) {
        if (r->role[column] >= FIRST_ADDED)
            read_added(r, &splitter, column);
        else if (!next_token(&splitter, &cell[r->role[column]]))
            return "it has too few cells";
        if (column == KEY_CELLS - 1) after_key = splitter.at;
    }
    const Number error = number_in(cell[REL_ERROR]);
    row->barrier = number_in(cell[BARRIER]);
    if (row->barrier.kind != CELL_NUMBER) row->barrier.value = NAN;
    row->rel_error = error.kind == CELL_NUMBER ? error.value : NAN;
    if (!read_count(cell[SAMPLE], &row->sample)) return "its sample is no whole number";
    if (has_exponent(cell[SAMPLE]) && rounding_of_count(cell[SAMPLE]) > 0)
        return "its sample has lost digits, as in a spreadsheet";
    teq_flag flag;
    if (!read_status(cell[STATUS], &flag)) return "its status is unknown";
    row->is_flagged = is_flagged(flag);
    row->is_estimate = flag == TEQ_FLAG_ESTIMATE || (row->is_flagged && error.kind != CELL_EMPTY && error.value >= 0);
    if (row->barrier.kind == CELL_TEXT || error.kind == CELL_TEXT || fabs(row->barrier.value) > 1000)
        return "its barrier or rel_error is no number that teq writes";

    const char *fault = same_key ? NULL : find_key(r, cell);
    if (!same_key) r->prefix.length = 0;
    if (!same_key && !fault && key_comes_first(r)) add_bytes(&r->prefix, start, (size_t)(after_key - start));
    row->key = r->last_key;
    row->added = r->added_value;
    return fault ? fault : read_weight(r, cell[LOG_WEIGHT], row);
}

bool next_row(RowReader *r, Row *row) {
    while (read_line(r)) {
        const char *fault = r->length > LONGEST_ROW ? "it is too long" : parse_row(r, row);
        if (!fault) return true;
        if (is_blank_or_comment(r) && strlen(r->line) == r->length) continue;
        if ((r->torn = r->line[r->length - 1] != '\n')) return false;
        r->prefix.length = 0;
        if (is_header(r)) { // files were joined with cat
            r->has_other_headers |= strncmp(r->line, r->header.text, strcspn(r->line, "\r\n")) != 0;
            keep_header(r);
            continue;
        }
        r->failed = !refuse(&r->failure, "line %" PRIu64 " is no row of teq's: %s", r->line_number, fault);
        return false;
    }
    return false;
}

void end_rows(RowReader *r) {
    for (size_t i = 0; r->keys && i < KEYS_KEPT; i++) free_key(&r->keys[i]);
    forget_added(r);
    free(r->added_name), free(r->added_value);
    free(r->keys), free(r->line), free(r->header.text), free(r->spelling.text), free(r->prefix.text);
}
