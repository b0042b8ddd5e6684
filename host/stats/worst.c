// Finds and prints the rows with the highest barriers.
// Each series keeps up to twice the wanted rows, and is then cut back. So memory does not grow with the files.
#include "stats/worst.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "rows/row_style.h"
#include "stats/json.h"

size_t note_header(Worst *w, const char *header, char separator) {
    header = skip_byte_order_mark(header);
    for (size_t i = 0; i < w->header_count; i++)
        if (strcmp(w->headers[i].line, header) == 0) return i;
    APPEND(w->headers, w->header_count) = (RowHeader){formatted("%s", header), separator};
    return w->header_count - 1;
}

// Ties go by the key, so that the order of the files does not matter.
static int worse_first(const void *first, const void *second) {
    const RankedRow *x = first, *y = second;
    if (x->barrier != y->barrier) return x->barrier < y->barrier ? 1 : -1;
    if (x->series != y->series) return strcmp(x->series->key, y->series->key);
    return (x->sample > y->sample) - (x->sample < y->sample);
}

static void cut_back(Ranking *r, size_t kept) {
    qsort(r->row, r->count, sizeof *r->row, worse_first);
    while (r->count > kept) free(r->row[--r->count].line);
    r->is_full = true;
    r->to_beat = r->row[kept - 1].barrier;
}

void offer_row(Worst *w, RankedRow row) {
    while (w->ranking_count <= row.series->index) APPEND(w->rankings, w->ranking_count) = (Ranking){0};
    Ranking *r = &w->rankings[row.series->index];
    if (isnan(row.barrier) || (r->is_full && row.barrier < r->to_beat)) return;
    row.line = formatted("%s", row.line);
    APPEND(r->row, r->count) = row;
    if (r->count == 2 * w->wanted) cut_back(r, w->wanted);
}

void offer_summary(Worst *w, const Series *into, const Series *summary) {
    const Columns columns = columns_with(summary->tally.is_weighted ? "rare" : NULL);
    Text text = {0};
    add_header(&text, &columns);
    const size_t header = note_header(w, text.text, ',');
    for (const Noted *noted = summary->largest; noted < summary->largest + summary->largest_count; noted++) {
        teq_result result = {noted->sample, .rel_error = NAN, .iterations = -1, .flag = noted->flag,
                             .log_weight = noted->log_weight};
        set_e1(&result, exp(-noted->barrier));
        text.length = 0;
        add_row(&text, into->key, &result, &result.e1, &columns);
        offer_row(w, (RankedRow){into, noted->sample, noted->barrier, header, text.text});
    }
    w->lacks_rows |= summary->largest_count < w->wanted && summary->largest_count < summary->tally.count;
    free(text.text);
}

// Its lines are borrowed.
static Ranking pool_size(const Worst *w, const Group *group, const Size *size) {
    Ranking pooled = {0};
    for (const Ranking *r = w->rankings; r < w->rankings + w->ranking_count; r++) {
        if (r->count == 0 || !is_pooled_in(r->row->series, group, size)) continue;
        for (size_t i = 0; i < r->count; i++) APPEND(pooled.row, pooled.count) = r->row[i];
    }
    if (pooled.count) qsort(pooled.row, pooled.count, sizeof *pooled.row, worse_first);
    return pooled;
}

static void print_line(FILE *out, const char *line) {
    fprintf(out, "%s%s", line, line[strlen(line) - 1] == '\n' ? "" : "\n");
}

// In the order in which they are shown. The lines are borrowed.
static Ranking list_worst(const Worst *w, const Group *groups, size_t count) {
    Ranking all = {0};
    for (const Group *group = groups; group < groups + count; group++)
        for (const Size *size = group->sizes; size < group->sizes + group->size_count; size++) {
            const Ranking pooled = pool_size(w, group, size);
            for (size_t i = 0; i < pooled.count && i < w->wanted; i++) APPEND(all.row, all.count) = pooled.row[i];
            free(pooled.row);
        }
    return all;
}

void print_worst(FILE *out, const Worst *w, const Group *groups, size_t count) {
    const Ranking all = list_worst(w, groups, count);
    if (all.count == 0 && w->header_count) print_line(out, w->headers->line);
    for (size_t i = 0; i < all.count; i++) {
        if (i == 0 || all.row[i].header != all.row[i - 1].header) print_line(out, w->headers[all.row[i].header].line);
        print_line(out, all.row[i].line);
    }
    free(all.row);
}

static void put_cell(json_object *object, const char *name, Token cell, const Series *series) {
    for (int i = 0; i < KEY_CELLS; i++)
        if (i != KEY_SIZE && i != KEY_TEMPERATURE && is_word(token_of(name), KEY_NAMES[i])) {
            put_string(object, name, series->cell[i]);
            return;
        }
    const Number number = number_in(cell);
    char *text = text_of_token(cell), *safe = safe_text(text);
    uint64_t count;
    if (number.kind == CELL_TEXT)
        put_string(object, name, safe);
    else if (parse_count(text, &count))
        put_count(object, name, count);
    else
        put_number(object, name, number.kind == CELL_NUMBER ? number.value : NAN);
    free(text), free(safe);
}

// A column with no name, such as the index of R or pandas, is left out.
static void put_row(json_object *object, const RankedRow *row, const RowHeader *header) {
    Splitter names = split_row(header->line, header->separator), cells = split_row(row->line, header->separator);
    for (Token name, cell; next_token(&names, &name) && next_token(&cells, &cell);) {
        char *text = text_of_token(name), *key = safe_text(text);
        if (*key) put_cell(object, key, cell, row->series);
        free(text), free(key);
    }
}

void print_worst_as_json(FILE *out, const Worst *w, const Group *groups, size_t count) {
    const Ranking all = list_worst(w, groups, count);
    json_object *root = must_have(json_object_new_object()), *rows = put_array(root, "rows");
    for (size_t i = 0; i < all.count; i++) put_row(push_object(rows), &all.row[i], &w->headers[all.row[i].header]);
    fprintf(out, "%s\n", json_text(root, true));
    json_object_put(root);
    free(all.row);
}

void free_worst(Worst *w) {
    for (Ranking *r = w->rankings; r < w->rankings + w->ranking_count; r++) {
        for (size_t i = 0; i < r->count; i++) free(r->row[i].line);
        free(r->row);
    }
    for (size_t i = 0; i < w->header_count; i++) free(w->headers[i].line);
    free(w->rankings), free(w->headers);
    *w = (Worst){0};
}
