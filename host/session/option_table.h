// Every option once: for the parser, and for the help.
#pragma once
#include "session/options.h"

typedef enum {
    VALUE_NONE,
    VALUE_TEXT,
    VALUE_WORD,    // one of those in `argument`
    VALUE_NUMBER,  // within the bounds, ends left out
    VALUE_NUMBERS, // a list of those
    VALUE_COUNT,   // within the bounds
    VALUE_COUNTS,
    VALUE_LIST,   // of positive numbers
    VALUE_TIMES,  // a list of numbers that are not negative, with their spelling
    VALUE_SIZES,  // a list of whole numbers within the bounds
    VALUE_SHAPES, // which give the sizes too
    VALUE_PICKS,
    VALUE_BYTES,
    VALUE_SHARD,
    VALUE_INTERVAL,
} ValueKind;

typedef struct {
    const char *name, *other_name;
    unsigned commands; // a bit for each that takes it
    ValueKind kind;
    size_t field;       // its offset in Options
    double least, most; // for a word, `least` is the value of the first
    const char *argument, *help;
} Option;

extern const Option OPTIONS[];
extern const size_t OPTION_COUNT;

const char *command_name(Command command);
// Stores the value in the option's field.
bool parse_value(const Option *option, const char *text, Options *options, Failure *failure);
