// Builds JSON.
#include "stats/json.h"

#include <math.h>
#include <stdio.h>

#include "support/number.h"

json_object *json_number(double value, int digits) {
    char text[NUMBER_SIZE];
    snprintf(text, sizeof text, "%.*g", digits, value);
    return isfinite(value) ? must_have(json_object_new_double_s(value, text)) : NULL;
}

static json_object *put(json_object *object, const char *key, json_object *member) {
    json_object_object_add(object, key, must_have(member));
    return member;
}

void put_number(json_object *object, const char *key, double value) {
    json_object_object_add(object, key, json_number(value, 12));
}
void put_count(json_object *object, const char *key, uint64_t count) {
    put(object, key, json_object_new_uint64(count));
}
void put_boolean(json_object *object, const char *key, bool value) { put(object, key, json_object_new_boolean(value)); }
void put_string(json_object *object, const char *key, const char *text) {
    put(object, key, json_object_new_string(text));
}
json_object *put_array(json_object *object, const char *key) { return put(object, key, json_object_new_array()); }
json_object *put_object(json_object *object, const char *key) { return put(object, key, json_object_new_object()); }

json_object *push_object(json_object *array) {
    json_object *member = must_have(json_object_new_object());
    json_object_array_add(array, member);
    return member;
}

const char *json_text(json_object *object, bool indented) {
    const int layout = indented ? JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED : JSON_C_TO_STRING_PLAIN;
    return must_have((char *)json_object_to_json_string_ext(object, layout | JSON_C_TO_STRING_NOSLASHESCAPE));
}
