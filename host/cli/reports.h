// The forms in which teq stats gives its groups.
#pragma once
#include "session/options.h"

static inline TailRange tail_range(const Options *o) {
    return (TailRange){o->stats.tail[0], o->stats.tail[1], o->stats.bin};
}

void print_table(const Group *groups, size_t count, const Options *options);
void print_json(const Group *groups, size_t count, const Options *options);
void print_csv(const Group *groups, size_t count, const Options *options);

// Those of --histogram and --survival. A slip such as `--histogram *.csv` must not cost a file of rows.
bool may_write_tables(const Options *options, Failure *failure);
bool write_tables(const Group *groups, size_t count, const Options *options, Failure *failure);
