// Reads a name word by word, so that to_state, ToState and "to (id)" all name a link's target.
#include "inputs/table/list_header.h"

#include <ctype.h>
#include <string.h>

#include "support/labels.h"

enum { MOST_WORDS = 4 }; // more make a sentence

typedef struct {
    Token word[MOST_WORDS];
    int count;
} Words;

static bool is_letter(char c) { return isalpha((unsigned char)c); }

static const char *const NOUNS[] = {"id", "idx", "index", "state", "node", "site", "label", NULL};

// As in tostate and SOURCEID.
static Token without_noun(Token word) {
    for (const char *const *noun = NOUNS; *noun; noun++) {
        const size_t length = strlen(*noun);
        if (word.length > length && is_word((Token){word.text + word.length - length, length, false}, *noun))
            word.length -= length;
    }
    return word;
}

// Runs of letters, which a capital after a small letter also ends.
static Words words_in(Token name) {
    Words words = {0};
    for (const char *at = name.text, *end = at + name.length; at < end;) {
        const char *start = at++;
        if (!is_letter(*start)) continue;
        while (at < end && is_letter(*at) && !(isupper((unsigned char)*at) && islower((unsigned char)at[-1]))) at++;
        if (words.count == MOST_WORDS) return (Words){0};
        words.word[words.count++] = without_noun((Token){start, (size_t)(at - start), false});
    }
    return words;
}

// These say where an entry stands, and not which way a move goes.
static int role_of_index(Token word) {
    if (IS_ONE_OF(word, "i", "row")) return FROM;
    return IS_ONE_OF(word, "j", "col", "column") ? TO : ROLES;
}

// These name an end only beside their opposite: a table of products need not list reactions.
static int role_of_party(Token word) {
    if (IS_ONE_OF(word, "reactant", "donor", "sender", "departure")) return FROM;
    return IS_ONE_OF(word, "product", "acceptor", "receiver", "recipient", "arrival") ? TO : ROLES;
}

static int role_of_end(Token word) {
    if (IS_ONE_OF(word, "from", "source", "src", "origin", "start", "initial", "current", "previous", "prev", "old",
                  "before"))
        return FROM;
    if (IS_ONE_OF(word, "to", "target", "dst", "dest", "destination", "end", "final", "next", "new", "after"))
        return TO;
    return role_of_party(word);
}

static ChainKind kind_of(Token name) {
    const Words words = words_in(name);
    ChainKind kind = KIND_AUTO;
    for (const Token *word = words.word; word < words.word + words.count; word++) {
        if (IS_ONE_OF(*word, "rate", "rates")) return KIND_RATES;
        if (IS_ONE_OF(*word, "probability", "probabilities", "prob")) kind = KIND_PROBABILITIES;
        if (IS_ONE_OF(*word, "count", "counts")) kind = KIND_COUNTS;
    }
    return kind;
}

// Such a name beats any other for its role.
static bool is_plain_name(Token name) {
    return role_of_index(name) != ROLES ||
           IS_ONE_OF(name, "from", "source", "src", "to", "target", "dst", "Jij", "J_ij", "value", "rate", "weight",
                     "coupling", "probability", "count");
}

int role_of(Token name) {
    if (name.length == 1 && *name.text == 'I') return ROLES;
    const bool is_coupling = (name.length == 1 && *name.text == 'J') || IS_ONE_OF(name, "Jij", "J_ij", "coupling");
    if (is_coupling || IS_ONE_OF(name, "value", "weight") || kind_of(name)) return VALUE;
    const Words words = words_in(name);
    bool has[ROLES + 1] = {false};
    for (const Token *word = words.word; word < words.word + words.count; word++)
        has[role_of_end(*word)] = has[role_of_index(*word)] = true;
    if (has[FROM] == has[TO]) return ROLES;
    return has[FROM] ? FROM : TO;
}

static bool heads_index(Token name) { return name.length == 0 || is_index_name(name); }

// As in "next, state, p" or "sink, source, k". The other way round there would be nothing to learn. Where spaces part
// the names, "data from MD" must not pass for them.
static bool find_reversed_end(ListHeader *h, const int ties[ROLES]) {
    const int first = h->cells > ROLES && heads_index(h->name[0]), second = first + 1;
    const bool target_is_first = h->column[TO] == first && ties[TO] == 1 && ties[FROM] == 0;
    const bool source_is_second = h->column[FROM] == second && ties[FROM] == 1 && ties[TO] == 0;
    if (h->cells != first + ROLES || !(target_is_first || source_is_second)) return false;
    h->column[TO] = first;
    h->column[FROM] = second;
    const Token named = h->name[target_is_first ? first : second], other = h->name[target_is_first ? second : first];
    const bool is_index = role_of_index(named) != ROLES; // j, k is not reversed
    return is_any_word(other, NOUNS) || !(is_index || h->is_spaced);
}

bool find_roles(ListHeader *h, ChainKind asked) {
    int best[ROLES] = {0}, ties[ROLES] = {0};
    h->column[FROM] = h->column[TO] = h->column[VALUE] = NO_SUCH_COLUMN;
    for (int at = 0; at < h->cells; at++) {
        const Token name = h->name[at];
        const int role = role_of(name), rank = 1 + is_plain_name(name) + 2 * (asked && kind_of(name) == asked);
        if (role == ROLES || rank < best[role]) continue;
        if (rank > best[role]) best[role] = rank, ties[role] = 0, h->column[role] = at;
        ties[role]++;
    }
    return (ties[FROM] == 1 && ties[TO] == 1) || find_reversed_end(h, ties);
}

bool surely_heads_a_list(const ListHeader *h, size_t rows) {
    const bool has_corner = heads_index(h->name[0]);
    const bool could_name_a_state = IS_ONE_OF(h->name[h->column[FROM]], "i", "start", "initial", "reactant", "donor",
                                              "origin", "old", "before", "current", "previous");
    return h->column[VALUE] != NO_SUCH_COLUMN || rows + has_corner != (size_t)h->cells || !could_name_a_state ||
           h->column[FROM] > h->column[TO];
}

static bool could_hold_values(const ListHeader *h, int at) {
    return at != h->column[FROM] && at != h->column[TO] && role_of(h->name[at]) == ROLES && !heads_index(h->name[at]);
}

bool find_values(ListHeader *h, const bool *holds_numbers, const Hints *hints, Failure *failure) {
    if (h->column[VALUE] != NO_SUCH_COLUMN) return true;
    int candidates = 0;
    for (int at = h->cells - 1; at >= 0; at--)
        if (holds_numbers[at] && could_hold_values(h, at)) h->column[VALUE] = at, candidates++;
    if (candidates > 1 && (h->column[VALUE] < h->column[FROM] || h->column[VALUE] < h->column[TO]))
        return refuse(failure,
                      "%d of its columns could hold the values: name one rate, probability, count, weight or J",
                      candidates);
    return candidates || hints->undirected ||
           refuse(failure, "it names the ends of its links, and has no column of values%s",
                  hints->purpose == FOR_CHAIN ? "; --undirected reads pairs of states" : "");
}

bool is_usual_header(const ListHeader *h) { return h->cells == ROLES && h->column[FROM] == 0 && h->column[TO] == 1; }

// The first word that names an end, or an empty one.
static Token first_end_word(Token name) {
    const Words words = words_in(name);
    for (const Token *word = words.word; word < words.word + words.count; word++)
        if (role_of_end(*word) != ROLES) return *word;
    return token_of("");
}

static int first_end_in(Token name) { return role_of_end(first_end_word(name)); }

static bool has_lone_party(Token of_rows, Token of_columns) {
    bool has[ROLES + 1] = {false};
    for (int axis = 0; axis < 2; axis++) {
        const Words words = words_in(axis ? of_columns : of_rows);
        for (const Token *word = words.word; word < words.word + words.count; word++) has[role_of_end(*word)] = true;
    }
    const Token first = first_end_word(first_end_in(of_rows) == ROLES ? of_columns : of_rows);
    return role_of_party(first) != ROLES && has[FROM] != has[TO];
}

void take_kind_of_name(Table *t, Token name) { t->claims.kind = kind_of(name); }

void take_claims_of_header(Table *t, const ListHeader *h) {
    const Token from = h->name[h->column[FROM]], to = h->name[h->column[TO]];
    if (first_end_in(from) == FROM || first_end_in(to) == TO) t->claims.from = FROM_ROWS;
    bool has_plain_names = is_plain_name(from) && is_plain_name(to);
    if (h->column[VALUE] != NO_SUCH_COLUMN) {
        const Token value = h->name[h->column[VALUE]];
        take_kind_of_name(t, value);
        has_plain_names &= is_plain_name(value) || role_of(value) != VALUE;
        if (h->cells > ROLES) add_text(&t->remarks.notes, "; the values are those of column %d", h->column[VALUE] + 1);
    }
    t->remarks.is_revised |= !is_usual_header(h) && !has_plain_names;
}

void take_claims_of_axes(Table *t, Token of_rows, Token of_columns) {
    const int rows = first_end_in(of_rows), columns = first_end_in(of_columns);
    t->claims.names_its_axes = of_columns.length > 0 || (of_rows.length > 0 && !is_index_name(of_rows));
    if (rows != columns && !has_lone_party(of_rows, of_columns))
        t->claims.from = rows == FROM || columns == TO ? FROM_ROWS : FROM_COLUMNS;
}
