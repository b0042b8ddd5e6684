// Reads and writes .npy arrays.
#include "inputs/bytes/npy.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/files.h"

enum { MAGIC_BYTES = 8, LONGEST_HEADER = 4096 };

static uint64_t read_integer(const unsigned char *bytes, size_t size, bool big_endian) {
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++) value = value << 8 | bytes[big_endian ? i : size - 1 - i];
    return value;
}

// What follows 'key': in the header's dictionary.
static const char *value_of(const char *header, const char *key) {
    const char *found = strstr(header, key);
    return found ? found + strlen(key) + strspn(found + strlen(key), "'\": ") : "";
}

static bool is_known_type(const Array *a) {
    const size_t size = a->item_bytes;
    const bool is_usual_size = size == 1 || size == 2 || size == 4 || size == 8;
    switch (a->type) {
    case 'f': return (is_usual_size && size > 1) || (size == sizeof(long double) && !a->big_endian);
    case 'i':
    case 'u':
    case 'b': return is_usual_size;
    case 'S':
    case 'U': return size > 0 && size < 256;
    default: return false;
    }
}

static bool parse_type(Array *a, const char *type, Failure *failure) {
    if (*type && strchr("<>|=", *type) && type[1]) {
        a->big_endian = *type == '>';
        a->type = type[1];
        a->item_bytes = strtoul(type + 2, NULL, 10);
    }
    const bool is_known = is_known_type(a);
    if (a->type == 'U') a->item_bytes *= 4;
    if (is_known) return true;
    return refuse(failure, "the array's type, %.*s, is no real number", (int)strcspn(type, "'\""), type);
}

static bool parse_shape(Array *a, const char *shape, Failure *failure) {
    double count = 1;
    if (*shape++ != '(') return refuse(failure, "the .npy header has no shape");
    for (char *end; *(shape += strspn(shape, ", L")) != ')'; shape = end) {
        const unsigned long long length = strtoull(shape, &end, 10);
        if (end == shape || *shape == '-') return refuse(failure, "the .npy header has no shape");
        if (a->axes == MOST_AXES) return refuse(failure, "the array has more than %d axes", MOST_AXES);
        count *= (double)(a->shape[a->axes++] = length);
    }
    if (count > 0x1p53) return refuse(failure, "the header promises %.15g numbers, which no file holds", count);
    a->count = (size_t)count;
    return true;
}

bool parse_npy_header(Array *a, const char *bytes, size_t size, Failure *failure) {
    const unsigned char *raw = (const unsigned char *)bytes;
    *a = (Array){0};
    if (size < MAGIC_BYTES + 4 || memcmp(bytes, NPY_MAGIC, 6) != 0 || raw[6] < 1 || raw[6] > 3)
        return refuse(failure, "it is no .npy array of version 1 to 3");
    const size_t length_bytes = raw[6] == 1 ? 2 : 4, start = MAGIC_BYTES + length_bytes;
    const size_t length = read_integer(raw + MAGIC_BYTES, length_bytes, false);
    if (length >= LONGEST_HEADER || length > size - start)
        return refuse(failure, "the .npy header is cut short, or too long");
    char header[LONGEST_HEADER] = "";
    memcpy(header, bytes + start, length);
    a->fortran_order = *value_of(header, "fortran_order") == 'T';
    a->data = raw + start + length;
    return parse_type(a, value_of(header, "descr"), failure) && parse_shape(a, value_of(header, "shape"), failure);
}

bool parse_npy(Array *a, const char *bytes, size_t size, Failure *failure) {
    if (!parse_npy_header(a, bytes, size, failure)) return false;
    const size_t held = (size - (size_t)((const char *)a->data - bytes)) / a->item_bytes;
    return a->count <= held ||
           refuse(failure, "the header promises %zu numbers, and the file holds %zu", a->count, held);
}

bool check_npy_size(const char *bytes, size_t size, const Hints *hints, Failure *failure) {
    Array a;
    if (!parse_npy_header(&a, bytes, size, failure)) return false;
    if (a.count == 0) return true;
    const size_t cells = a.axes == 3 ? a.count / a.shape[0] : a.count, columns = a.axes ? a.shape[a.axes - 1] : 1;
    const size_t sites = hints->layout == LAYOUT_POINTS ? cells / columns : cells;
    if (hints->purpose == FOR_POTENTIAL && sites > MOST_SITES)
        return refuse(failure, "its header promises %zu sites, which pass the limit of %d", sites, MOST_SITES);
    if (hints->purpose == FOR_SPINS && columns > MOST_SPINS) return refuse_spins((double)columns, failure);
    return a.count <= MOST_FILE_BYTES / sizeof(double) ||
           refuse(failure, "its header promises %zu numbers, which as doubles pass the limit of %d GiB", a.count,
                  (int)(MOST_FILE_BYTES >> 30));
}

// IEEE binary16: a sign, 5 bits of exponent and 10 of fraction.
static double from_half(uint64_t bits) {
    const int exponent = (int)(bits >> 10 & 31), fraction = (int)(bits & 1023);
    double size = ldexp(1024 + fraction, exponent - 25);
    if (exponent == 0) size = ldexp(fraction, -24);
    if (exponent == 31) size = fraction ? NAN : INFINITY;
    return bits >> 15 ? -size : size;
}

static double any_item(const Array *a, const unsigned char *item) {
    union {
        uint64_t bits;
        uint32_t single_bits;
        float single;
        double number;
        long double extended;
    } as;
    if (a->item_bytes > 8) {
        memcpy(&as.extended, item, sizeof as.extended);
        return (double)as.extended;
    }
    const uint64_t bits = as.bits = read_integer(item, a->item_bytes, a->big_endian), sign = UINT64_C(1)
                                                                                             << (8 * a->item_bytes - 1);
    if (a->type != 'f') return a->type == 'i' ? (double)(int64_t)((bits ^ sign) - sign) : (double)bits;
    if (a->item_bytes == 8) return as.number;
    as.single_bits = (uint32_t)bits;
    return a->item_bytes == 4 ? as.single : from_half(bits);
}

// Doubles and SciPy's indices come first, as large files are made of those.
double array_item(const Array *a, size_t index) {
    const unsigned char *item = a->data + index * a->item_bytes;
    const bool is_native = a->big_endian == (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
    double number;
    int32_t whole;
    if (is_native && a->type == 'f' && a->item_bytes == sizeof number)
        return *(double *)memcpy(&number, item, sizeof number);
    if (is_native && a->type == 'i' && a->item_bytes == sizeof whole)
        return *(int32_t *)memcpy(&whole, item, sizeof whole);
    return any_item(a, item);
}

// The last place is that of the least subnormal number.
Precision array_precision(const Array *a) {
    if (a->type != 'f' || a->item_bytes >= 8) return PRECISION_OF_DOUBLES;
    return a->item_bytes == 4 ? (Precision){6, -44} : (Precision){3, -7};
}

bool parse_npy_table(Table *t, const char *bytes, size_t size, const Hints *hints, Failure *failure) {
    Array a;
    if (!parse_npy(&a, bytes, size, failure) || !check_npy_size(bytes, size, hints, failure)) return false;
    if (a.axes == 0 || a.count == 0 || strchr("SU", a.type))
        return refuse(failure, "the array is no vector or matrix of numbers");
    t->stack = a.axes == 3 ? a.shape[0] : 1;
    t->rows = a.axes >= 2 ? a.shape[a.axes - 2] : 1;
    t->columns = a.shape[a.axes - 1];
    t->precision = array_precision(&a);
    t->values = zeroed(a.count, sizeof *t->values);
    for (size_t layer = 0, i = 0; layer < t->stack; layer++)
        for (size_t row = 0; row < t->rows; row++)
            for (size_t column = 0; column < t->columns; column++, i++) {
                t->values[i] = array_item(&a, a.fortran_order ? (column * t->rows + row) * t->stack + layer : i);
                if (!isfinite(t->values[i]) && !allows_gap(hints->purpose, t->values[i]))
                    return refuse(failure, "entry (%zu, %zu) of matrix %zu is not finite", row, column, layer);
            }
    snprintf(t->format, sizeof t->format, "a NumPy array");
    return true;
}

bool write_npy(const char *path, const double *values, int axes, const size_t *shape, Failure *failure) {
    enum { HEADER_BYTES = 128 };
    char header[HEADER_BYTES + 1] = "\x93NUMPY\x01\x00\x76\x00", dictionary[HEADER_BYTES - 10];
    Text lengths = {0};
    size_t count = 1;
    for (int axis = 0; axis < axes; count *= shape[axis++]) add_text(&lengths, axis ? ", %zu" : "%zu", shape[axis]);
    snprintf(dictionary, sizeof dictionary, "{'descr': '%cf8', 'fortran_order': False, 'shape': (%s%s), }",
             __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? '>' : '<', lengths.text, axes == 1 ? "," : "");
    free(lengths.text);
    snprintf(header + 10, sizeof header - 10, "%-117s\n", dictionary);
    return write_file(path, header, HEADER_BYTES, values, count * sizeof *values, failure);
}
