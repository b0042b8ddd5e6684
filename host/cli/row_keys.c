// Matches a row's key to a series of the job, though another program may have changed its cells.
// Other programs take a label for a number, and round numbers. The reader has mended what needs no job to compare with.
#include "cli/row_keys.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { DIGITS_NOBODY_TYPES = 8, DIGITS_OF_A_SPREADSHEET = 15 };

static Number number_of(const char *text) { return parse_number(text, strlen(text)); }

// Such as 007 and 7, true and TRUE, or NA and nothing.
static bool is_same_label(const char *own, const char *found) {
    const Number x = number_of(own + (*own == '\'')), y = number_of(found + (*found == '\''));
    if (x.kind == CELL_NUMBER || x.kind == CELL_MISSING)
        return x.value == y.value || (isnan(x.value) && y.kind != CELL_TEXT && isnan(y.value));
    if (strcasecmp(own, "true") == 0 || strcasecmp(own, "false") == 0) return strcasecmp(own, found) == 0;
    return strcmp(own, found) == 0;
}

// A short T is meant as it stands, unless the barrier beside it has been cut as short.
static bool is_rounded_temperature(const char *own, const Row *row) {
    const Number *found = &row->key->temperature, *barrier = &row->barrier;
    if (found->kind != CELL_NUMBER ||
        !(fabs(number_of(own).value - found->value) <= 0.5001 * pow(10, found->last_place)))
        return false;
    const bool barrier_is_cut = barrier->digits > 0 && barrier->digits < ROW_DIGITS - 1 &&
                                (barrier->digits <= found->digits + 1 || barrier->last_place >= found->last_place);
    return barrier_is_cut || (found->digits >= DIGITS_NOBODY_TYPES && found->digits < ROW_DIGITS);
}

// A spreadsheet pads its 15 digits with zeros, and R prints the nearest double in full.
static bool is_rounded_seed(const char *own, const RowKey *key, bool was_resaved) {
    const char *found = key->cell[KEY_SOURCE];
    const Number x = number_of(own), y = number_of(found);
    if (!x.plain_integer || !y.plain_integer) return false;
    const size_t length = strlen(found), lost = length > DIGITS_OF_A_SPREADSHEET ? length - DIGITS_OF_A_SPREADSHEET : 0;
    const bool is_padded = lost && strspn(found + DIGITS_OF_A_SPREADSHEET, "0") == lost;
    const double rounding = fmax(key->source_rounding, is_padded ? pow(10, (double)lost) : 0);
    return fabsl(strtold(own, NULL) - strtold(found, NULL)) < rounding || (was_resaved && x.value == y.value);
}

static bool differs(const Series *series, const RowKey *key, int cell) {
    return strcmp(series->cell[cell], key->cell[cell]) != 0;
}

// The size may differ too, with the reading.
Series *find_revised_series(const Catalog *catalog, char *const cell[KEY_CELLS]) {
    const size_t length = strlen(cell[KEY_SOURCE]);
    for (size_t i = 0; i < catalog->count; i++) {
        Series *own = catalog->series[i];
        const char *source = own->cell[KEY_SOURCE];
        bool is_revision =
            own->in_job && strncmp(source, cell[KEY_SOURCE], length) == 0 && strcmp(source + length, REVISED_MARK) == 0;
        for (int k = 0; is_revision && k < KEY_SOURCE; k++)
            is_revision = k == KEY_SIZE || is_same_label(own->cell[k], cell[k]);
        if (is_revision) return own;
    }
    return NULL;
}

bool find_row_series(Catalog *catalog, const Row *row, bool was_resaved, Series **series, Failure *failure) {
    const RowKey *key = row->key;
    *series = find_series(catalog, (const char *const *)key->cell, false);
    for (size_t i = 0; !*series && i < catalog->count; i++) {
        Series *own = catalog->series[i];
        if (differs(own, key, KEY_MODEL) || differs(own, key, KEY_SIZE) || differs(own, key, KEY_RULE) ||
            !is_same_label(own->cell[KEY_DISORDER], key->cell[KEY_DISORDER]))
            continue;
        const bool other_temperature = differs(own, key, KEY_TEMPERATURE), other_source = differs(own, key, KEY_SOURCE);
        if (!other_temperature && !other_source) *series = own;
        if (*series || (other_temperature && !is_rounded_temperature(own->cell[KEY_TEMPERATURE], row)) ||
            (other_source && !is_rounded_seed(own->cell[KEY_SOURCE], key, was_resaved)))
            continue;
        const int cell = other_source ? KEY_SOURCE : KEY_TEMPERATURE;
        return refuse(failure,
                      "its %s, %s, may be this job's %s after it has lost digits, as in a spreadsheet: restore them, "
                      "or write to another file",
                      other_source ? "seed" : "T", key->cell[cell], own->cell[cell]);
    }
    return true;
}
