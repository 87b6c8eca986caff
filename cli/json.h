/* Writes JSON as it goes, so that a report of any size needs no memory. */
#ifndef CLI_JSON_H
#define CLI_JSON_H

#include "cli/memory.h"
#include "cli/output.h"

struct json {
    struct output *output;
    uint32_t lined_depth; /* values nested no deeper than this each start a line */
    bool is_in_html;      /* then no string can close the element that holds it */
    uint32_t depth;
    bool has_sibling;
};

/* `key` is NULL in an array and at the top. */
void begin_object(struct json *json, const char *key);
void end_object(struct json *json);
void begin_array(struct json *json, const char *key);
void end_array(struct json *json);

/* A NULL `text` is written as null. */
void add_string(struct json *json, const char *key, const char *text);
void add_strings(struct json *json, const char *key, strings texts);
void add_number(struct json *json, const char *key, uint64_t number);
void add_real(struct json *json, const char *key, double number);
void add_bool(struct json *json, const char *key, bool value);

/* The members file, line, column and function. */
void add_place(struct json *json, lf_place place);
void add_place_object(struct json *json, const char *key, lf_place place);

#endif
