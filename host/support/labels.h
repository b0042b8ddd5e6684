// The labels of states. Numbers go by their value, and words by their spelling.
#pragma once
#include "support/tokenizer.h"

typedef struct {
    double number; // NaN for a word
    const char *word;
    size_t place;
} Label;

Label label_of(const char *text, size_t place);
// For qsort: numbers in order, and then words as a person would sort them, s2 before s10.
int compare_labels(const void *first, const void *second);
// For the caller to free.
Label *sorted_labels(char *const *names, size_t count);
// Whether they are first, first + 1 ...
bool labels_count_from(char *const *names, size_t count, double first);
// Well mixed, so that sums of hashes can compare two sets of labels.
uint64_t hash_label(uint64_t hash, Token label);
// Of a row or column of sums, and of a column that numbers the rows.
bool is_total_name(Token label);
bool is_index_name(Token label);
