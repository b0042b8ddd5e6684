// Parses and prints numbers.
#include "support/number.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_NUMBER = 400, EXACT_POWERS = 23 };

static const double POWER_OF_TEN[EXACT_POWERS] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                  1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                  1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static Number read_word(const char *text, size_t length) {
    static const char *const words[] = {"inf",  "infinity", "nan",     "na",    "n/a",   "null",   "none", "<na>",
                                        "#n/a", "#div/0!",  "#value!", "#ref!", "#num!", "#name?", ""};
    enum { INFINITIES = 2 };
    const double infinity = *text == '-' ? -INFINITY : INFINITY;
    if (*text == '-' || *text == '+') text++, length--;
    for (size_t i = 0; length <= 8 && i < sizeof words / sizeof *words; i++)
        if (strlen(words[i]) == length && strncasecmp(text, words[i], length) == 0)
            return (Number){.value = i < INFINITIES ? infinity : NAN, .kind = CELL_MISSING};
    return (Number){.value = NAN, .kind = CELL_TEXT};
}

// After the digits: E-3, D-3, or Fortran's bare -100 for a three-digit exponent.
static const char *read_exponent(const char *at, const char *end, bool has_mark, int *exponent) {
    const bool lettered = at < end && *at && strchr("eEdD", *at);
    if (!lettered && !(has_mark && end - at == 4 && (*at == '-' || *at == '+'))) return at;
    const char *digit = at + lettered;
    const int sign = digit < end && *digit == '-' ? -1 : 1;
    digit += digit < end && (*digit == '-' || *digit == '+');
    if (digit == end || !is_digit(*digit)) return at;
    for (; digit < end && is_digit(*digit); digit++)
        *exponent = *exponent > 9999 ? *exponent : 10 * *exponent + (*digit - '0');
    *exponent *= sign;
    return digit;
}

// The digits times a power of ten, correctly rounded.
static double scaled(const char *digits, int count, int place) {
    if (count <= 15 && abs(place) < EXACT_POWERS) {
        uint64_t whole = 0;
        for (int i = 0; i < count; i++) whole = 10 * whole + (uint64_t)(digits[i] - '0');
        return place < 0 ? (double)whole / POWER_OF_TEN[-place] : (double)whole * POWER_OF_TEN[place];
    }
    char text[LONGEST_NUMBER + 16];
    snprintf(text, sizeof text, "0%.*se%d", count, digits, place);
    return strtod(text, NULL);
}

Number parse_number(const char *text, size_t length) {
    if (length == 0) return (Number){.value = NAN, .kind = CELL_EMPTY};
    Number n = {.kind = CELL_NUMBER};
    const char *end = text + length, *first = text + (*text == '-' || *text == '+'), *at = first;
    char digits[LONGEST_NUMBER];
    int whole = 0, decimals = 0, exponent = 0;
    for (; at < end && length < LONGEST_NUMBER; at++) {
        if (is_digit(*at)) {
            if (n.digits || *at != '0') digits[n.digits++] = *at;
            if (n.mark)
                decimals++;
            else
                whole++;
        } else if (!n.mark && (*at == '.' || (*at == ',' && whole && at + 1 < end && is_digit(at[1])))) {
            n.mark = *at;
        } else {
            break;
        }
    }
    n.plain_integer = at == end && !n.mark;
    n.like_thousands = at == end && decimals == 3 && whole >= 1 && whole <= 3 && *first != '0';
    at = read_exponent(at, end, n.mark, &exponent);
    const bool percent = at + 1 == end && *at == '%';
    if (whole + decimals == 0 || at + percent != end) return read_word(text, length);
    n.last_place = exponent - decimals - 2 * percent;
    n.value = scaled(digits, n.digits, n.last_place) * (*text == '-' ? -1 : 1);
    if (isinf(n.value) || (n.digits && n.value == 0)) n.kind = CELL_MISSING; // beyond the range of doubles
    return n;
}

bool parse_count(const char *text, uint64_t *count) {
    const Number n = parse_number(text, strlen(text));
    if (n.kind != CELL_NUMBER || !is_digit(*text) || n.mark == ',' || strpbrk(text, "%dD")) return false;
    *count = 0;
    int places = (int)strspn(text, "0123456789.") - (n.mark != 0) + n.last_place; // digits before the point
    for (; is_digit(*text) || *text == '.' || places > 0; text += is_digit(*text) || *text == '.') {
        if (*text == '.') continue;
        const uint64_t digit = is_digit(*text) ? (uint64_t)(*text - '0') : 0;
        if (places-- <= 0 ? digit != 0
                          : __builtin_mul_overflow(*count, 10, count) || __builtin_add_overflow(*count, digit, count))
            return false;
    }
    return true;
}

char *write_count(char *out, uint64_t count) {
    int length = 1;
    for (uint64_t rest = count; rest >= 10; rest /= 10) length++;
    for (int i = length - 1; i >= 0; i--, count /= 10) out[i] = (char)('0' + count % 10);
    return out + length;
}

static char *write_digits(char *out, const char *digit, int count, int before_point) {
    for (int i = 0; i < count || i < before_point; i++) {
        if (i == before_point) *out++ = '.';
        *out++ = (char)(i < count ? digit[i] : '0');
    }
    return out;
}

char *write_number(char *out, double value, int digits) {
    if (isnan(value)) return out;
    const double size = fabs(value);
    int exponent = isnormal(size) ? (int)floor(ilogb(size) * 0.30102999566398120) : 999;
    if (exponent >= digits - 1 || digits - 1 - exponent >= EXACT_POWERS)
        return out + snprintf(out, NUMBER_SIZE, "%.*g", digits, value);
    if (size * POWER_OF_TEN[digits - 1 - exponent] >= POWER_OF_TEN[digits]) exponent++;
    const double product = size * POWER_OF_TEN[digits - 1 - exponent], rounded = (double)(int64_t)(product + 0.5);
    // The product's own rounding could tip a near tie, and a carry would move the exponent.
    if (fabs(product - rounded) > 0.5 - product * 0x1p-51 || rounded >= POWER_OF_TEN[digits])
        return out + snprintf(out, NUMBER_SIZE, "%.*g", digits, value);
    char digit[NUMBER_SIZE] = "0000";
    int count = (int)(write_count(digit + 4, (uint64_t)rounded) - (digit + 4));
    while (digit[3 + count] == '0') count--;
    if (value < 0) *out++ = '-';
    if (exponent >= 0) return write_digits(out, digit + 4, count, exponent + 1);
    if (exponent >= -4) return write_digits(out, digit + 4 + exponent, count - exponent, 1);
    out = write_digits(out, digit + 4, count, 1);
    *out++ = 'e', *out++ = '-', *out++ = (char)('0' - exponent / 10), *out++ = (char)('0' - exponent % 10);
    return out;
}
