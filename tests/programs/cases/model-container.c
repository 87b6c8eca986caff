/* A pointer to a member leads back to the struct that holds it. */
#include "prelude.h"

#define container_of(pointer, type, member) \
    ({ const __typeof__(((type *)0)->member) *at = (pointer); (type *)((char *)at - offsetof(type, member)); })
#define entry_of(pointer, type, member) ((type *)((char *)(pointer) - (size_t)&((type *)0)->member))
struct link { struct link *next; };
struct item { int value, other; struct link link; };
static struct item item;
static struct link list = {&list};
int main(void)
{
    struct link *link = &item.link;
    container_of(link, struct item, link)->value = 1; //: label first
    use(item.value);                                  //: sees item: first
    entry_of(link, struct item, link)->value = 2;     //: label second
    use(item.value);                                  //: sees item: second
    use(item.other);                                  //: sees item: initial
    struct item *made = malloc(sizeof *made);
    made->value = 1; //: label made
    made->link.next = list.next;
    list.next = &made->link;
    for (link = list.next; link != &list; link = link->next)
        use(container_of(link, struct item, link)->value); //: sees heap: made
}
