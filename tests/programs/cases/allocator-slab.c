/* Slabs are cut into chunks, and each call gives a chunk of its own. */
#include "prelude.h"

enum { SLAB = 4096 };
struct slab { size_t left; char *next; };
struct item { int references; long expires; };
struct connection { int descriptor; long idle; };
static struct slab slabs[2];
static void *slab_allocate(size_t size)
{
    struct slab *slab = &slabs[size > 32];
    size = (size + 31) & ~(size_t)31;
    if (slab->left < size) {
        slab->next = malloc(SLAB);
        if (!slab->next)
            abort();
        slab->left = SLAB;
    }
    void *chunk = slab->next;
    slab->next += size;
    slab->left -= size;
    return chunk;
}
int main(void)
{
    struct item *hot = slab_allocate(sizeof *hot);
    struct item *cold = slab_allocate(sizeof *cold);
    struct connection *connection = slab_allocate(sizeof *connection);
    hot->expires = 1;      //: label hot
    cold->expires = 2;     //: label cold
    connection->idle = 3;  //: label idle
    use(hot->expires);     //: sees heap: hot, (initial)
    use(cold->expires);    //: sees heap: cold, (initial)
    use(connection->idle); //: sees heap: idle, (initial)
}
