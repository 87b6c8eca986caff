/* Turns any bytes into valid UTF-8 that cannot steer a terminal. */
#ifndef CLI_UNICODE_H
#define CLI_UNICODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { GLYPH_SIZE = 12 };

/* Decodes one character and moves past it. A byte that is not UTF-8 is taken as Latin-1. */
uint32_t next_character(const char **at);

/* Controls, line separators, and the marks that reorder text. */
bool is_invisible(uint32_t code);

/* These two give the number of bytes that they write. A glyph is the character itself, or
 * <U+001B> and the like for an invisible one. */
size_t encode_character(uint32_t code, char bytes[static 4]);
size_t glyph_of(uint32_t code, char bytes[static GLYPH_SIZE]);

/* In the columns of a terminal. */
size_t glyph_width(uint32_t code);
size_t text_width(const char *text);

/* The column in characters, from 1, of a column in bytes. */
uint32_t character_column(const char *line, uint32_t column);

#endif
