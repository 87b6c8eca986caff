/* The syntax of a models file, for the library's own use. */
#ifndef FRONTEND_MODELS_LIBRARY_PARSE_H
#define FRONTEND_MODELS_LIBRARY_PARSE_H

#include "frontend/models/library.h"

enum { MODELS_VERSION = 1 };

/* Part of a longer text. */
struct word {
    const char *at;
    size_t size;
};

/* A place in a models file. A copy of it can go on reading from there at any later time. */
struct model_reader {
    struct pool *pool;
    const char *file;
    const char *at;
    uint32_t line;
};

/* An entry is `names: effects`, and ends where the next line that is not indented begins. */

/* Reads the version line at the start of a file. */
void reader_version(struct model_reader *reader);

/* Moves to the first name of the next entry, over any effects left unread. False at the end. */
bool reader_next_entry(struct model_reader *reader);

/* Reads a name; a pattern keeps its `*`. */
struct word reader_name(struct model_reader *reader);

/* Reads the comma after a name and is true, or the colon and is false. */
bool reader_more_names(struct model_reader *reader);

struct function_model reader_effects(struct model_reader *reader);

/* Fails the task, with the file and the line before the cause. */
_Noreturn void reader_fail(const struct model_reader *reader, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

struct builtin_models {
    const char *file, *text;
};

/* The files of the built-in table, ended by one with no text. */
extern const struct builtin_models builtin_models[];

#endif
