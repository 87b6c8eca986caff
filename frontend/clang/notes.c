/* Words the remarks that the front end has for the user. */
#include "frontend/clang/unit.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { MOST_NAMES = 8 };

void add_note(struct flow *flow, const char *format, ...)
{
    char note[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note, sizeof note, format, arguments);
    va_end(arguments);
    for (uint32_t i = 0; i < flow->notes.count; i++)
        if (!strcmp(flow->notes.at[i], note))
            return;
    PUSH(flow->pool, flow->notes, pool_format(flow->pool, "%s", note));
}

const char *list_names(struct pool *pool, const strings *names)
{
    const char *list = "";
    uint32_t shown = 0;
    for (; shown < MIN(names->count, MOST_NAMES) && strlen(list) < MESSAGE_SIZE / 2; shown++)
        list = pool_format(pool, "%s%s%s", list, shown ? ", " : "", names->at[shown]);
    return shown < names->count ? pool_format(pool, "%s and %u more", list, names->count - shown)
                                : list;
}
