// The one tokenizer behind every text format.
#include "support/tokenizer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "support/encoding.h"

enum { LINES_SAMPLED = 512 };

static bool is_blank(char c) { return c == ' ' || c == '\t'; }

bool next_token(Splitter *s, Token *token) {
    const bool blanks = s->separator == ' ';
    if (!s->at) return false;
    while (s->at < s->end && is_blank(*s->at) && (blanks || *s->at != s->separator)) s->at++;
    if (blanks && s->at == s->end) return false;
    const char *start = s->at, *stop = start;
    const bool quoted = start < s->end && *start == '"';
    if (quoted) // two quotes stand for one
        for (stop++; stop < s->end && (*stop != '"' || (stop + 1 < s->end && stop[1] == '"')); stop++)
            stop += *stop == '"';
    while (stop < s->end && (blanks ? !is_blank(*stop) : *stop != s->separator)) stop++;
    s->at = stop < s->end ? stop + 1 : NULL;
    while (stop > start && is_blank(stop[-1])) stop--;
    *token = (Token){start, (size_t)(stop - start), quoted && stop - start >= 2 && stop[-1] == '"'};
    if (!token->quoted) return true;
    for (start++, stop--; start < stop && is_blank(*start);) start++;
    while (stop > start && is_blank(stop[-1])) stop--;
    *token = (Token){start, (size_t)(stop - start), true};
    return true;
}

Token token_of(const char *text) { return (Token){text, strlen(text), false}; }

char *text_of_token(Token token) {
    char *text = zeroed(token.length + 1, 1), *end = text;
    for (size_t at = 0; at < token.length; at += 1 + (token.quoted && token.text[at] == '"')) *end++ = token.text[at];
    return text;
}

bool next_filled_token(Splitter *splitter, Token *token) {
    while (next_token(splitter, token))
        if (token->length) return true;
    return false;
}

size_t count_cells(Splitter splitter) {
    size_t cells = 0;
    for (Token token; next_token(&splitter, &token);) cells++;
    return cells;
}

bool is_word(Token token, const char *word) {
    return token.length == strlen(word) && strncasecmp(token.text, word, token.length) == 0;
}

bool is_any_word(Token token, const char *const *words) {
    for (; *words; words++)
        if (is_word(token, *words)) return true;
    return false;
}

bool is_whole(Token token) {
    const Number n = number_in(token);
    return n.kind == CELL_NUMBER && n.value >= 0 && n.value == floor(n.value);
}

// Typographic signs and spaces become plain ones, and marks that print as nothing go.
static void simplify(Text *text) {
    static const struct {
        const char *from;
        char to;
    } plain[] = {{"\xEF\xBB\xBF", 0},
                 {"\xE2\x80\x8B", 0},
                 {"\xE2\x88\x92", '-'},
                 {"\xE2\x80\x93", '-'},
                 {"\xC2\xA0", ' '},
                 {"\xE2\x80\xAF", ' '},
                 {"\xE2\x80\x89", ' '},
                 {"\xE2\x80\x9C", '"'},
                 {"\xE2\x80\x9D", '"'},
                 {"\x1A", 0},
                 {"\f", ' '}};
    enum { COUNT = sizeof plain / sizeof *plain };
    char *to = text->text;
    for (const char *from = to, *end = from + text->length; from < end;) {
        if (strncmp(from, "\xEF\xBC", 2) == 0 && (unsigned char)from[2] >= 0x8B && (unsigned char)from[2] <= 0x99) {
            *to++ = (char)((unsigned char)from[2] - 0x60); // full-width signs and digits
            from += 3;
            continue;
        }
        size_t i = *from >= ' ' && *from < 0x7F ? COUNT : 0;
        while (i < COUNT && strncmp(from, plain[i].from, strlen(plain[i].from)) != 0) i++;
        const char next = (char)(i < COUNT ? plain[i].to : *from);
        from += i < COUNT ? strlen(plain[i].from) : 1;
        if (next || i == COUNT) *to++ = next;
    }
    *to = 0;
    text->length = (size_t)(to - text->text);
}

// A spreadsheet's #N/A is a cell, not a comment.
static bool opens_comment(const char *at, bool first) {
    if (*at == '#' && (first || strchr(" \t,;0123456789.", at[-1])))
        return parse_number(at, 1 + strcspn(at + 1, " \t,;\"#")).kind != CELL_MISSING;
    return (first && *at == '%') || (*at == '!' && (first || is_blank(at[-1]))) ||
           (at[0] == '/' && at[1] == '/' && (first || is_blank(at[-1])));
}

// `line` ends in a zero. Lines of nothing but separators are blank.
static void add_line(Document *d, const char *line, uint32_t number) {
    const char *first = line + strspn(line, " \t");
    first += *first == '"' && first[1] == '#' && is_blank(first[2]); // a comment that a spreadsheet has quoted
    const char *end = first;
    for (bool quoted = false; *end && (quoted || !opens_comment(end, end == first)); end++) quoted ^= *end == '"';
    if (*end) APPEND(d->comments, d->comment_count) = (Line){end, (uint32_t)strlen(end), number};
    if (line + strspn(line, " \t,;|\"") < end)
        APPEND(d->lines, d->line_count) = (Line){line, (uint32_t)(end - line), number};
    else if (!*end)
        APPEND(d->blanks, d->blank_count) = (Line){line, (uint32_t)(end - line), number};
}

typedef struct {
    size_t numeric_lines, stray_characters;
} Fit;

// How many lines end in a number with this separator, and how much of those lines is not a number.
static Fit fit_of(Document *d, char separator) {
    Fit fit = {0};
    const bool may_align = separator == '\t' && d->line_count > 1; // so that two tabs hold no empty cell
    d->separator = separator;
    for (size_t i = 0; i < d->line_count; i += 1 + d->line_count / LINES_SAMPLED) {
        Splitter splitter = split_line(d, i);
        size_t stray = 0, gaps = 0, cells = 0;
        bool ends_in_number = false;
        for (Token token; next_token(&splitter, &token);) {
            const CellKind kind = parse_number(token.text, token.length).kind;
            gaps += kind == CELL_EMPTY && cells;
            if (kind == CELL_EMPTY) continue;
            stray += (kind == CELL_TEXT ? token.length : 0) + (may_align ? gaps : 0);
            ends_in_number = kind != CELL_TEXT;
            cells++, gaps = 0;
        }
        fit.numeric_lines += ends_in_number;
        fit.stray_characters += ends_in_number * stray;
    }
    return fit;
}

void choose_separator(Document *d) {
    Fit best = {0}, comma = {0};
    char chosen = ' ';
    for (const char *separator = "\t; |,"; *separator; separator++) {
        if (*separator != ' ' && !memchr(d->text.text, *separator, d->text.length)) continue;
        const Fit fit = fit_of(d, *separator);
        if (*separator == ',') comma = fit;
        if (fit.numeric_lines > best.numeric_lines ||
            (fit.numeric_lines == best.numeric_lines && fit.stray_characters < best.stray_characters)) {
            best = fit;
            chosen = *separator;
        }
    }
    d->separator = chosen;
    d->comma_in_doubt = chosen != ',' && comma.numeric_lines == best.numeric_lines &&
                        comma.stray_characters == best.stray_characters && comma.numeric_lines;
}

bool decode_document(Document *d, const char *bytes, size_t size, Failure *failure) {
    *d = (Document){.lines = zeroed(0, sizeof(Line)), .comments = zeroed(0, sizeof(Line))};
    if (!decode_text(&d->text, bytes, size, failure)) return false;
    simplify(&d->text);
    return true;
}

bool split_document(Document *d, Failure *failure) {
    uint32_t number = 1;
    for (char *line = d->text.text, *end = line + d->text.length; line < end; number++) {
        const size_t length = strcspn(line, "\r\n");
        if (line + length < end && !line[length])
            return refuse(failure, "line %u: a zero byte: this is neither text, .npy nor .npz", number);
        if (length > LONGEST_LINE)
            return refuse(failure, "line %u is longer than the limit of %d MiB", number, LONGEST_LINE >> 20);
        const size_t ending = line[length] == '\r' && line[length + 1] == '\n' ? 2 : 1;
        line[length] = 0;
        add_line(d, line, number);
        line += length + ending;
    }
    choose_separator(d);
    return true;
}

void free_document(Document *document) {
    free(document->text.text), free(document->rewritten), free(document->lines), free(document->comments);
    free(document->blanks);
}

const char *comment_after(const Document *document, const char *words) {
    for (size_t i = 0; i < document->comment_count; i++) {
        const char *found = strcasestr(document->comments[i].text, words);
        if (found) return found + strlen(words);
    }
    return NULL;
}

Splitter split_line(const Document *document, size_t line) {
    const Line *l = &document->lines[line];
    return (Splitter){l->text, l->text + l->length, document->separator};
}

size_t cells_of(const Document *document, size_t line, Token *cell, size_t most) {
    Splitter splitter = split_line(document, line);
    size_t filled = 0;
    for (size_t at = 0; at < most; at++) cell[at] = (Token){"", 0, false};
    Token token;
    for (size_t at = 0; next_token(&splitter, &token); at++) {
        if (at < most) cell[at] = token;
        if (token.length) filled = at + 1;
    }
    return filled;
}
