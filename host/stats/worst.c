// Finds and prints the rows with the highest barriers.
// Each series keeps up to twice the wanted rows, and is then cut back. So memory does not grow with the files.
#include "stats/worst.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

size_t note_header(Worst *w, const char *header) {
    header = skip_byte_order_mark(header);
    for (size_t i = 0; i < w->header_count; i++)
        if (strcmp(w->headers[i], header) == 0) return i;
    APPEND(w->headers, w->header_count) = formatted("%s", header);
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
    const size_t header = note_header(w, text.text);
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

void print_worst(FILE *out, const Worst *w, const Group *groups, size_t count) {
    size_t header = SIZE_MAX;
    for (const Group *group = groups; group < groups + count; group++)
        for (const Size *size = group->sizes; size < group->sizes + group->size_count; size++) {
            const Ranking pooled = pool_size(w, group, size);
            for (size_t i = 0; i < pooled.count && i < w->wanted; i++) {
                if (pooled.row[i].header != header) print_line(out, w->headers[pooled.row[i].header]);
                header = pooled.row[i].header;
                print_line(out, pooled.row[i].line);
            }
            free(pooled.row);
        }
    if (header == SIZE_MAX && w->header_count) print_line(out, *w->headers);
}

void free_worst(Worst *w) {
    for (Ranking *r = w->rankings; r < w->rankings + w->ranking_count; r++) {
        for (size_t i = 0; i < r->count; i++) free(r->row[i].line);
        free(r->row);
    }
    for (size_t i = 0; i < w->header_count; i++) free(w->headers[i]);
    free(w->rankings), free(w->headers);
    *w = (Worst){0};
}
