/* A store at an offset from a table reaches the fields that the table names, and no others. */
#include "prelude.h"

struct settings { int version, verbose, depth, width, secret; };
struct option_row { const char *name; size_t offset; };
static const struct option_row ROWS[] = {{"v", offsetof(struct settings, verbose)},
                                         {"d", offsetof(struct settings, depth)},
                                         {"w", offsetof(struct settings, width)}};
static void set(void *data, const struct option_row *row)
{
    *(int *)((char *)data + row->offset) = 1; //: label set
}
int main(void)
{
    static struct settings settings;
    set(&settings, &ROWS[any()]);
    use(settings.verbose); //: sees settings.verbose: initial, set
    use(settings.depth);   //: sees settings.depth: initial, set
    use(settings.secret);  //: sees settings.secret: initial
}
