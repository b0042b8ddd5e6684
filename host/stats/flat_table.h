// The statistics as CSV, with a row for each group and size.
#pragma once
#include "stats/json.h"

// `groups` is the list of that name in the JSON of teq stats.
void add_flat_table(Text *csv, json_object *groups);
