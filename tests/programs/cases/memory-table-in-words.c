/* An array of `void *` serves as a header and then a table of records, found by byte offsets. */
#include "prelude.h"

struct header { void *type, *magic; };
struct row { void *name, *methods; };
struct methods { void (*run)(void); };
static int ran;
static void run(void)
{
    ran = 1; //: label run
}
static struct methods methods = {run};
static void *words[] = {0, 0, "size", 0, "run", &methods, 0, 0};
static void *type = (char *)words + sizeof(struct header);
static void *find(void *self)
{
    for (struct row *row = (struct row *)self + 1; row->name; row++)
        if (any())
            return row->methods;
    return 0;
}
int main(void)
{
    ((struct methods *)find(type))->run();
    use(ran); //: sees ran: run
}
