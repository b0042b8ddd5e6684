// Short forms for building JSON with json-c.
#pragma once
#include <json.h>

#include "support/support.h"

// Null for a NaN. `digits` of 17 lose nothing.
json_object *json_number(double value, int digits);
void put_number(json_object *object, const char *key, double value);
void put_count(json_object *object, const char *key, uint64_t count);
void put_boolean(json_object *object, const char *key, bool value);
void put_string(json_object *object, const char *key, const char *text);
// These return the new member.
json_object *put_array(json_object *object, const char *key);
json_object *put_object(json_object *object, const char *key);
json_object *push_object(json_object *array);
// Valid while the object lives.
const char *json_text(json_object *object, bool indented);
