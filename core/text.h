/* Reads text files as people save them. All input goes through here. */
#ifndef CORE_TEXT_H
#define CORE_TEXT_H

#include "core/vec.h"

struct text {
    const char *bytes; /* valid UTF-8 without a byte-order mark, followed by a zero byte */
    size_t size;
    bool is_changed; /* differs from what was read */
};

/* Decodes UTF-8, UTF-16 and Latin-1. Fails the pool's task, naming `name`, on binary data. */
struct text text_decode(struct pool *pool, const char *name, const char *bytes, size_t size);

/* Reads and decodes. Also fails for a file that is missing, unreadable or a folder. */
struct text text_read(struct pool *pool, const char *path);

#endif
