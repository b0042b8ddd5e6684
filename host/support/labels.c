// Compares and recognises labels.
#include "support/labels.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

Label label_of(const char *text, size_t place) {
    const Number n = number_in(token_of(text));
    return (Label){n.kind == CELL_NUMBER ? n.value : NAN, text, place};
}

Label *sorted_labels(char *const *names, size_t count) {
    Label *label = zeroed(count, sizeof *label);
    for (size_t i = 0; i < count; i++) label[i] = label_of(names[i], i);
    qsort(label, count, sizeof *label, compare_labels);
    return label;
}

bool labels_count_from(char *const *names, size_t count, double first) {
    for (size_t i = 0; i < count; i++)
        if (label_of(names[i], i).number != first + (double)i) return false;
    return true;
}

int compare_labels(const void *first, const void *second) {
    const Label *x = first, *y = second;
    if (isnan(x->number) && isnan(y->number) && x->word && y->word) return strverscmp(x->word, y->word);
    if (isnan(x->number) || isnan(y->number)) return isnan(x->number) ? 1 : -1;
    return (x->number > y->number) - (x->number < y->number);
}

uint64_t hash_label(uint64_t hash, Token label) {
    const Number n = number_in(label);
    hash =
        n.kind == CELL_NUMBER ? hash_bytes(hash, &n.value, sizeof n.value) : hash_bytes(hash, label.text, label.length);
    hash = (hash ^ hash >> 32) * UINT64_C(0x9E3779B97F4A7C15); // 2^64 over the golden ratio
    return hash ^ hash >> 29;
}

bool is_total_name(Token label) { return IS_ONE_OF(label, "Total", "Totals", "Grand Total", "Sum", "All"); }
bool is_index_name(Token label) { return IS_ONE_OF(label, "index", "Unnamed: 0", "id", "row"); }
