// Turns a file's bytes into UTF-8, and a user's text into what a cell may hold.
#include "support/encoding.h"

#include <iconv.h>
#include <string.h>

// NULL for UTF-8 or an 8-bit encoding, whose bytes serve as they are. A wide one shows in its first character.
static const char *wide_encoding(const char *b, size_t size) {
    if (size < 4) return NULL;
    if (memcmp(b, "\xFF\xFE\0\0", 4) == 0 || memcmp(b, "\0\0\xFE\xFF", 4) == 0) return "UTF-32";
    if (memcmp(b, "\xFF\xFE", 2) == 0 || (b[0] && !b[1])) return "UTF-16LE";
    return memcmp(b, "\xFE\xFF", 2) == 0 || (!b[0] && b[1]) ? "UTF-16BE" : NULL;
}

bool decode_text(Text *text, const char *bytes, size_t size, Failure *failure) {
    const char *encoding = wide_encoding(bytes, size);
    add_bytes(text, bytes, encoding ? 0 : size);
    if (!encoding) return true;
    size_t room = 2 * size;
    char *from = (char *)bytes, *to = text_room(text, room);
    iconv_t decoder = iconv_open("UTF-8", encoding);
    if ((intptr_t)decoder == -1) return refuse(failure, "it is %s, which this system cannot decode", encoding);
    iconv(decoder, &from, &size, &to, &room);
    iconv_close(decoder);
    *to = 0;
    text->length = (size_t)(to - text->text);
    return size == 0 || refuse(failure, "it begins as %s text, and is damaged at byte %td", encoding, from - bytes);
}

// The bytes of the well-formed, printable UTF-8 character at `c`, or 0.
static size_t character_bytes(const unsigned char *c) {
    if (*c < 0x80) return *c >= ' ' && *c != 0x7F;
    const size_t length = *c < 0xC2 || *c > 0xF4 ? 0 : 2 + (*c >= 0xE0) + (*c >= 0xF0);
    for (size_t i = 1; i < length; i++)
        if ((c[i] & 0xC0) != 0x80) return 0;
    const bool too_long = (*c == 0xE0 && c[1] < 0xA0) || (*c == 0xF0 && c[1] < 0x90);
    const bool no_character = (*c == 0xED && c[1] >= 0xA0) || (*c == 0xF4 && c[1] >= 0x90);
    return too_long || no_character ? 0 : length;
}

char *safe_text(const char *text) {
    Text safe = {0};
    text += strspn(text, " ");
    add_text(&safe, "%s", *text && strchr("=+-@", *text) ? "'" : "");
    while (*text) {
        const size_t bytes = character_bytes((const unsigned char *)text);
        add_bytes(&safe, bytes ? text : "?", bytes ? bytes : 1);
        text += bytes ? bytes : 1;
    }
    while (safe.length && safe.text[safe.length - 1] == ' ') safe.text[--safe.length] = 0;
    return safe.text;
}
