// Finds rows of data that begin with a comment mark.
// Compares each comment's whole line with a row that has none.
#include "inputs/table/commented_rows.h"

#include <string.h>

#include "inputs/table/list_header.h"

static const char MARKS[] = "#!%/";

typedef struct {
    size_t cells, numbers; // the second with any marks taken off
    bool names_ends;
} Cells;

static Cells cells_in(Splitter splitter) {
    Cells found = {0};
    for (Token cell; next_filled_token(&splitter, &cell); found.cells++) {
        while (cell.length && strchr(MARKS, *cell.text)) cell.text++, cell.length--;
        found.numbers += number_in(cell).kind == CELL_NUMBER;
        found.names_ends |= role_of(cell) != ROLES;
    }
    return found;
}

// From the middle on, so that it is no title or header. NULL if every line there ends in a comment.
static const Line *find_plain_row(const Document *d) {
    for (const Line *line = d->lines + d->line_count / 2; line < d->lines + d->line_count; line++)
        if (line->text[line->length] == 0) return line;
    return NULL;
}

static const char *start_of_line(const Document *d, const Line *comment) {
    const char *start = comment->text;
    while (start > d->text.text && start[-1] && start[-1] != '\n') start--;
    return start;
}

typedef enum { NO_ROW, ROW_PUT_ASIDE, MAY_BE_ROW, LIKELY_ROW } RowLikeness;

static RowLikeness judge_comment(const Document *d, const Line *comment, const Line *plain_row, char separator) {
    const char *start = start_of_line(d, comment), *end = comment->text + comment->length;
    const char *after_marks = comment->text + strspn(comment->text, MARKS);
    const bool could_be_label = *after_marks && !strchr(SEPARATORS, *after_marks);
    if (!could_be_label && start + strspn(start, " \t\"") < comment->text) return NO_ROW; // a remark after a row
    const Cells own = cells_in((Splitter){could_be_label ? start : after_marks, end, separator});
    if (!plain_row) return could_be_label && own.cells == ROLES && own.numbers ? LIKELY_ROW : NO_ROW;

    const Cells row = cells_in((Splitter){plain_row->text, plain_row->text + plain_row->length, separator});
    if (own.cells != row.cells || row.cells < 2) return NO_ROW;
    if (!could_be_label) return own.numbers && own.numbers == row.numbers ? ROW_PUT_ASIDE : NO_ROW;
    if (own.numbers == 0) return own.cells == 2 && row.numbers == 0 && !own.names_ends ? MAY_BE_ROW : NO_ROW;
    if (own.numbers + 1 < row.numbers) return NO_ROW;
    return row.numbers < row.cells ? LIKELY_ROW : MAY_BE_ROW;
}

bool check_commented_rows(const Document *d, Table *t, Failure *failure) {
    const Line *plain_row = find_plain_row(d);
    size_t count[LIKELY_ROW + 1] = {0};
    uint32_t first_line[LIKELY_ROW + 1] = {0};
    for (const Line *comment = d->comments; comment < d->comments + d->comment_count; comment++) {
        RowLikeness verdict = NO_ROW;
        for (const char *separator = SEPARATORS; *separator && !verdict; separator++)
            verdict = judge_comment(d, comment, plain_row, *separator);
        if (!count[verdict]++) first_line[verdict] = comment->number;
    }
    if (count[LIKELY_ROW])
        return refuse(failure,
                      "line %u has the shape of a row, and a comment mark: quote a label that begins with the mark, or "
                      "put a space after it for a comment",
                      first_line[LIKELY_ROW]);
    if (count[MAY_BE_ROW])
        add_text(&t->remarks.warnings,
                 "comments with the shape of a row are left out, %zu from line %u on: quote a label that begins with "
                 "a comment mark\n",
                 count[MAY_BE_ROW], first_line[MAY_BE_ROW]);
    if (count[ROW_PUT_ASIDE])
        add_text(&t->remarks.notes, "; comments with the shape of a row are left out, %zu from line %u on",
                 count[ROW_PUT_ASIDE], first_line[ROW_PUT_ASIDE]);
    return true;
}
