// Parses the value of an option.
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "session/option_table.h"
#include "session/picks.h"

enum { LONGEST_LIST = 100000 };

static bool read_number(const char *text, size_t length, double *value) {
    const Number n = parse_number(text, length);
    *value = n.value + 0.0; // no minus zero
    return n.kind == CELL_NUMBER && !memchr(text, ',', length) && !memchr(text, '%', length);
}

static bool read_count(const Option *o, const char *text, size_t length, uint64_t *count) {
    char *copy = formatted("%.*s", (int)length, text);
    const bool read =
        parse_count(copy, count) && (double)*count >= o->least && (o->most == 0 || (double)*count <= o->most);
    free(copy);
    return read;
}

// Rounded to the digits that rows have, so that 0.1:0.7:0.1 gives the decimals that it looks like.
static double as_printed(double value) {
    char text[NUMBER_SIZE];
    *write_number(text, value, ROW_DIGITS) = 0;
    return strtod(text, NULL);
}

// A range that passes through 0 meets it only but for rounding.
static double step_of_range(double from, double step, int i) {
    const double value = from + i * step;
    return fabs(value) < 1e-13 * fabs(from) ? 0 : as_printed(value);
}

// A number, FROM:TO or FROM:TO:STEP.
static bool add_list_item(List *list, const char *text, size_t length) {
    double part[3] = {0, 0, 1};
    int parts = 0;
    for (size_t at = 0, size; at <= length; at += size + 1) {
        size = strcspn(text + at, ":,");
        if (parts == 3 || !read_number(text + at, size, &part[parts++])) return false;
    }
    const double steps = parts == 1 ? 0 : floor((part[1] - part[0]) / part[2] + 1e-9);
    if (!(steps >= 0 && steps + (double)list->count < LONGEST_LIST)) return false;
    for (int i = 0; i <= (int)steps; i++)
        APPEND(list->value, list->count) = parts == 1 ? part[0] : step_of_range(part[0], part[2], i);
    return true;
}

static bool is_within(const Option *o, double value) { return value > o->least && value < o->most; }

static bool refuse_number(const Option *o, const char *text, Failure *failure) {
    if (o->most < INFINITY)
        return refuse(failure, "%s takes a number above %g and below %g, not '%s'", o->name, o->least, o->most, text);
    return refuse(failure, "%s takes a finite number%s, not '%s'", o->name,
                  o->least > -INFINITY ? " that is not negative" : "", text);
}

static bool read_list(const Option *o, const char *text, List *list, Failure *failure) {
    list->count = 0;
    for (const char *at = text;; at += strcspn(at, ",") + 1) {
        if (!add_list_item(list, at, strcspn(at, ",")))
            return refuse(failure, "%s: '%s' is no number, list or range such as 8, 8,12 or 6:20:2", o->name, text);
        if (!strchr(at, ',')) break;
    }
    for (size_t i = 0; i < list->count; i++) {
        const double value = list->value[i];
        if (o->kind == VALUE_NUMBERS && !is_within(o, value)) return refuse_number(o, text, failure);
        if (o->kind == VALUE_LIST && !(value > 0 && isnormal(value)))
            return refuse(failure, "%s must be positive, and '%s' holds %g", o->name, text, value);
        if (o->kind == VALUE_SIZES && !(value == floor(value) && value >= o->least && value <= o->most))
            return refuse(failure, "%s takes whole numbers of at least %.15g and at most %.15g, not %.15g", o->name,
                          o->least, o->most, value);
    }
    return true;
}

// A range's numbers are named as rows would print them.
static bool add_times(Times *times, const char *text, size_t length) {
    const size_t first = times->list.count;
    if (!add_list_item(&times->list, text, length)) return false;
    const bool is_range = memchr(text, ':', length);
    for (size_t i = first; is_range && i < times->list.count; i++)
        add_text(&times->names, "%.*g%c", ROW_DIGITS, times->list.value[i], 0);
    if (is_range) return true;
    for (const char *c = text; c < text + length; c++) add_bytes(&times->names, c, !isspace((unsigned char)*c));
    add_bytes(&times->names, "", 1);
    return true;
}

static bool read_times(const Option *o, const char *text, Times *times, Failure *failure) {
    const List *list = &times->list;
    times->list.count = times->names.length = 0;
    for (const char *at = text;; at += strcspn(at, ",") + 1) {
        if (!add_times(times, at, strcspn(at, ",")))
            return refuse(failure, "%s: '%s' is no number, list or range such as 1, 0.5,1e3 or 0:20:2", o->name, text);
        if (!strchr(at, ',')) break;
    }
    if (list->count > TEQ_MOST_TIMES)
        return refuse(failure, "%s takes at most %d; --curves gives the curve at all times", o->name, TEQ_MOST_TIMES);
    for (size_t i = 0; i < list->count; i++) {
        if (!(list->value[i] >= 0 && list->value[i] < INFINITY))
            return refuse(failure, "%s must be finite and not negative, and one is %g", o->name, list->value[i]);
        for (size_t j = 0; j < i; j++)
            if (list->value[j] == list->value[i]) return refuse(failure, "%s has %g twice", o->name, list->value[i]);
    }
    return true;
}

static bool read_counts(const Option *o, const char *text, Counts *counts) {
    counts->count = 0;
    for (const char *at = text;; at += strcspn(at, ",") + 1) {
        uint64_t count;
        if (!read_count(o, at, strcspn(at, ","), &count)) return false;
        APPEND(counts->value, counts->count) = count;
        if (!strchr(at, ',')) return true;
    }
}

// Such as 4x4 or 2x2x2,2x3x3.
static bool read_shapes(const Option *o, const char *text, Options *options) {
    List *sizes = &options->ensemble.sizes;
    sizes->count = 0;
    for (const char *at = text;; at++) {
        LatticeShape shape = {0};
        double spins = 1;
        for (bool has_more = true; has_more; at += has_more) {
            const size_t length = strcspn(at, "xX,");
            uint64_t side;
            if (shape.dimensions == sizeof shape.side / sizeof *shape.side || !read_count(o, at, length, &side))
                return false;
            spins *= shape.side[shape.dimensions++] = (int)side;
            at += length;
            has_more = *at && *at != ',';
        }
        options->ensemble.shapes = with_room(options->ensemble.shapes, sizes->count, sizeof shape);
        options->ensemble.shapes[sizes->count] = shape;
        APPEND(sizes->value, sizes->count) = spins;
        if (!*at) return true;
    }
}

static bool read_word(const Option *o, const char *text, int *choice) {
    *choice = (int)o->least;
    for (const char *word = o->argument;; word += strcspn(word, "|") + 1, ++*choice) {
        if (strcspn(word, "|") == strlen(text) && strncasecmp(word, text, strlen(text)) == 0) return true;
        if (!strchr(word, '|')) return false;
    }
}

static bool read_bytes(const char *text, uint64_t *bytes) {
    static const char units[] = "KMGT";
    const size_t digits = strspn(text, "0123456789.eE+");
    const char *unit = text[digits] ? strchr(units, toupper((unsigned char)text[digits])) : NULL,
               *rest = text + digits + (unit != NULL);
    double size;
    if (!read_number(text, digits, &size) || (*rest && strcasecmp(rest, "B") != 0 && strcasecmp(rest, "iB") != 0))
        return false;
    size = ldexp(size, unit ? 10 * (int)(unit - units + 1) : 0);
    *bytes = size >= 1 && size < 0x1p63 ? (uint64_t)size : 0;
    return *bytes > 0;
}

static bool read_shard(const Option *o, const char *text, uint64_t *shard) {
    const char *slash = strchr(text, '/');
    return slash && read_count(o, text, (size_t)(slash - text), &shard[0]) &&
           read_count(o, slash + 1, strlen(slash + 1), &shard[1]) && shard[0] < shard[1];
}

static bool read_interval(const char *text, double *end) {
    const size_t length = strcspn(text, ":");
    const char *rest = text + length + (text[length] == ':');
    end[1] = INFINITY;
    return read_number(text, length, &end[0]) &&
           (!*rest || strcmp(rest, "inf") == 0 || read_number(rest, strlen(rest), &end[1])) && end[0] > 0 &&
           end[1] > end[0];
}

static bool read_bounded(const Option *o, const char *text, double *value, Failure *failure) {
    return (read_number(text, strlen(text), value) && is_within(o, *value)) || refuse_number(o, text, failure);
}

bool parse_value(const Option *o, const char *text, Options *options, Failure *failure) {
    void *field = (char *)options + o->field;
    switch (o->kind) {
    case VALUE_NONE: return *(bool *)field = true;
    case VALUE_TEXT: *(const char **)field = text; return *text || refuse(failure, "%s needs a value", o->name);
    case VALUE_WORD:
        return read_word(o, text, field) || refuse(failure, "%s takes %s, not '%s'", o->name, o->argument, text);
    case VALUE_NUMBER: return read_bounded(o, text, field, failure);
    case VALUE_COUNT:
    case VALUE_COUNTS:
        return (o->kind == VALUE_COUNT ? read_count(o, text, strlen(text), field) : read_counts(o, text, field)) ||
               (o->most < 0x1p64 ? refuse(failure, "%s takes a whole number from %.0f to %.0f, not '%s'", o->name,
                                          o->least, o->most, text)
                                 : refuse(failure, "%s takes a 64-bit whole number from %.0f up, not '%s'", o->name,
                                          o->least, text));
    case VALUE_NUMBERS:
    case VALUE_LIST:
    case VALUE_SIZES: return read_list(o, text, field, failure);
    case VALUE_TIMES: return read_times(o, text, field, failure);
    case VALUE_SHAPES:
        return read_shapes(o, text, options) ||
               refuse(failure, "%s takes 1 to 4 sides of up to %g, such as 16, 4x4 or 2x2x3,2x3x3, and not '%s'",
                      o->name, o->most, text);
    case VALUE_PICKS: return read_picks(text, field, failure);
    case VALUE_BYTES:
        return read_bytes(text, field) ||
               refuse(failure, "%s takes a size such as 500M or 6G, not '%s'", o->name, text);
    case VALUE_SHARD:
        return read_shard(o, text, field) ||
               refuse(failure, "%s takes I/N with I from 0 to N-1, not '%s'", o->name, text);
    case VALUE_INTERVAL:
        return read_interval(text, field) ||
               refuse(failure, "%s takes a range above 0 such as 1:4 or 1:, not '%s'", o->name, text);
    }
    return false;
}
