/* A buffered stream of results. A file appears whole or not at all, and a failure ends the command.
 */
#ifndef CLI_OUTPUT_H
#define CLI_OUTPUT_H

#include "cli/process.h"

struct output;

/* Ends the command now if `path` could not be written later. */
void check_writable(const char *path);

/* Standard output for NULL or "-". If its reader goes away, the command ends with `status`. */
struct output *output_open(const char *path, enum status status);
void output_close(struct output *output);
bool output_has_color(const struct output *output);

void put_bytes(struct output *output, const char *bytes, size_t size);
void put(struct output *output, const char *text);
void put_number(struct output *output, uint64_t number);
void put_spaces(struct output *output, size_t count);
void put_format(struct output *output, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* For text from the user's program, which may hold anything. */
void put_visible(struct output *output, const char *text);

#endif
