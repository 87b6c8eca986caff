/* Finds the header behind a precompiled one, which only the compiler that made it can read. */
#include "frontend/clang/unit.h"

#include <string.h>
#include <unistd.h>

/* The header lies beside it, as x.h for x.h.pch or x.pch, or the build says what it is made from.
 */
static const char *header_of(struct pool *pool, const char *path, const struct products *products)
{
    const size_t extension = strlen(path_extension(path));
    const int stem = (int)(strlen(path) - extension - (extension > 0));
    const char *plain = pool_format(pool, "%.*s", stem, path);
    if (*path_extension(plain) == 'h' && !access(plain, R_OK))
        return plain;
    const uint32_t number = intern_find(&products->outputs, path, strlen(path));
    if (number != NONE)
        return products->sources.at[number];
    const char *header = pool_format(pool, "%s.h", plain);
    return access(header, R_OK) ? NULL : header;
}

void include_precompiled(struct pool *pool, struct command *command,
                         const struct products *products)
{
    struct flags *flags = &command->flags;
    const char *given = flags->precompiled;
    if (!given)
        return;
    flags->precompiled = NULL;
    const char *header = header_of(pool, path_resolve(pool, command->directory, given), products);
    if (!header) {
        PUSH(pool, flags->ignored, pool_format(pool, "-include-pch %s", given));
        return;
    }
    for (uint32_t i = 0; i < flags->kept.count; i++)
        if (word_matches(flags->kept.at[i], "-include*") &&
            !strcmp(path_resolve(pool, command->directory, flags->kept.at[i] + strlen("-include")),
                    header))
            return;
    /* It comes before any other header. */
    const uint32_t count = PUSH(pool, flags->kept, NULL);
    memmove((void *)(flags->kept.at + 1), (const void *)flags->kept.at,
            count * sizeof *flags->kept.at);
    flags->kept.at[0] = pool_format(pool, "-include%s", header);
}
