/* Two tables that are filled from a compound literal have their own slots. */
#include "prelude.h"

struct table { void **slots; };
static int user, group;
static struct table *table_new(void)
{
    struct table *table = malloc(sizeof *table);
    *table = (struct table){calloc(4, sizeof(void *))};
    return table;
}
int main(void)
{
    struct table *users = table_new();
    struct table *groups = table_new();
    users->slots[0] = &user;
    groups->slots[0] = &group;
    *(int *)users->slots[0] = 1;
    use(group); //: sees group: initial
}
