/* Writes JSON as it goes. */
#include "cli/json.h"

#include "cli/unicode.h"

static bool is_plain(const struct json *json, char byte)
{
    return byte >= ' ' && byte <= '~' && byte != '"' && byte != '\\' &&
           !(byte == '<' && json->is_in_html);
}

static void put_string(struct json *json, const char *text)
{
    put(json->output, "\"");
    for (;;) {
        const char *plain = text;
        while (is_plain(json, *text))
            text++;
        put_bytes(json->output, plain, (size_t)(text - plain));
        if (!*text)
            break;
        char bytes[4];
        const uint32_t code = next_character(&text);
        if (code == '"' || code == '\\' || code == '\t')
            put(json->output, code == '"' ? "\\\"" : code == '\t' ? "\\t" : "\\\\");
        else if (code == '<' || is_invisible(code))
            put_format(json->output, "\\u%04x", code);
        else
            put_bytes(json->output, bytes, encode_character(code, bytes));
    }
    put(json->output, "\"");
}

static void start_line(struct json *json)
{
    put(json->output, "\n");
    put_spaces(json->output, json->depth);
}

static void begin_value(struct json *json, const char *key)
{
    if (json->has_sibling)
        put(json->output, ",");
    if (json->depth && json->depth <= json->lined_depth)
        start_line(json);
    if (key) {
        put_string(json, key);
        put(json->output, ":");
    }
    json->has_sibling = true;
}

static void begin(struct json *json, const char *key, const char *bracket)
{
    begin_value(json, key);
    put(json->output, bracket);
    json->depth++;
    json->has_sibling = false;
}

static void end(struct json *json, const char *bracket)
{
    if (json->depth-- <= json->lined_depth && json->has_sibling)
        start_line(json);
    put(json->output, bracket);
    if (!json->depth)
        put(json->output, "\n");
    json->has_sibling = true;
}

void begin_object(struct json *json, const char *key)
{
    begin(json, key, "{");
}

void end_object(struct json *json)
{
    end(json, "}");
}

void begin_array(struct json *json, const char *key)
{
    begin(json, key, "[");
}

void end_array(struct json *json)
{
    end(json, "]");
}

void add_string(struct json *json, const char *key, const char *text)
{
    begin_value(json, key);
    if (text)
        put_string(json, text);
    else
        put(json->output, "null");
}

void add_strings(struct json *json, const char *key, strings texts)
{
    begin_array(json, key);
    for (size_t i = 0; i < texts.count; i++)
        add_string(json, NULL, texts.at[i]);
    end_array(json);
}

void add_number(struct json *json, const char *key, uint64_t number)
{
    begin_value(json, key);
    put_number(json->output, number);
}

void add_real(struct json *json, const char *key, double number)
{
    begin_value(json, key);
    if (!__builtin_isfinite(number))
        put(json->output, "null");
    else
        put_format(json->output, "%.*f", number == __builtin_floor(number) ? 0 : 6, number);
}

void add_bool(struct json *json, const char *key, bool value)
{
    begin_value(json, key);
    put(json->output, value ? "true" : "false");
}

void add_place(struct json *json, lf_place place)
{
    add_string(json, "file", place.file);
    add_number(json, "line", place.line);
    add_number(json, "column", place.column);
    add_string(json, "function", place.function);
}

void add_place_object(struct json *json, const char *key, lf_place place)
{
    begin_object(json, key);
    add_place(json, place);
    end_object(json);
}
