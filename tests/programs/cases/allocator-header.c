/* An allocator keeps the size in front of each block. The fields behind it stay apart. */
#include "prelude.h"

struct prefix { size_t size; long magic; };
struct client { long id, sent, received; };
static void *allocate(size_t size)
{
    struct prefix *prefix = malloc(sizeof *prefix + size);
    if (!prefix)
        abort();
    prefix->size = size;
    prefix->magic = 0x5a;
    return prefix + 1;
}
static void *count_sent(void *argument)
{
    ((struct client *)argument)->sent++; //: race
    return NULL;
}
int main(void)
{
    struct client *first = allocate(sizeof *first);
    struct client *second = allocate(sizeof *second);
    first->id = 1;        //: label id
    first->sent = 0;
    first->received = 3;  //: label received
    second->id = 2;       //: label second
    use(first->id);       //: sees heap: id, (initial)
    use(first->received); //: sees heap: received, (initial)
    use(second->id);      //: sees heap: second, (initial)
    pthread_t thread;
    pthread_create(&thread, NULL, count_sent, first);
    first->received = 4;
    first->sent = 5;      //: race; no race elsewhere
    pthread_join(thread, NULL);
}
