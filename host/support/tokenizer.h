// Text of any common encoding, line end, separator and comment style, as lines of cells.
#pragma once
#include "support/number.h"
#include "support/support.h"

enum { LONGEST_LINE = 256 << 20, MOST_TITLE_LINES = 20 };

#define SEPARATORS "\t;,| "

typedef struct {
    const char *text;
    size_t length;
    bool quoted;
} Token;

// Reads cells off one line. A space as the separator stands for any run of blanks.
typedef struct {
    const char *at, *end;
    char separator;
} Splitter;

bool next_token(Splitter *splitter, Token *token);
Token token_of(const char *text);
// With one quote for each two, for the caller to free.
char *text_of_token(Token token);
// Skips empty cells. False if there are no others.
bool next_filled_token(Splitter *splitter, Token *token);
// Empty ones too.
size_t count_cells(Splitter splitter);
// In any case.
bool is_word(Token token, const char *word);
// `words` ends in NULL.
bool is_any_word(Token token, const char *const *words);
#define IS_ONE_OF(token, ...) is_any_word(token, (const char *const[]){__VA_ARGS__, NULL})
static inline Number number_in(Token token) { return parse_number(token.text, token.length); }
// A count, or the label of a state that goes by number.
bool is_whole(Token token);

typedef struct {
    const char *text;
    uint32_t length, number;
} Line;

typedef struct {
    Text text;                       // in UTF-8, or the 8-bit encoding that it came in
    char *rewritten;                 // where the lines are, if they have been rewritten
    Line *lines, *comments, *blanks; // the last hold separators at most
    size_t line_count, comment_count, blank_count;
    char separator;
    bool comma_in_doubt; // each line has one comma between digits: a separator, or a decimal mark
} Document;

// Sets the text. Call free_document in any case.
bool decode_document(Document *document, const char *bytes, size_t size, Failure *failure);
// Cuts the text into lines, and chooses their separator.
bool split_document(Document *document, Failure *failure);
void choose_separator(Document *document);
void free_document(Document *document);
// The first comment that holds `words`, in any case, from just after them; or NULL.
const char *comment_after(const Document *document, const char *words);
Splitter split_line(const Document *document, size_t line);
// Gives the first `most` cells, empty where the line ends, and returns how many there are up to the last filled one.
size_t cells_of(const Document *document, size_t line, Token *cell, size_t most);
