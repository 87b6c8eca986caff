/* A page that is copied to the end of a node brings nodes of its own. */
#include "prelude.h"

/* From LMDB (mtest3: mdb.c:6084 sees mdb.c:8488). Missed pair: READ sees WRITE. A page is copied
 * into the tail of a node, and a node of that inner page is then read. The copy is taken to cover
 * only offsets from `data` on, so not the `size` of a node that lies inside it. Check with: python3
 * -B scripts/observe THIS_FILE */
struct node {
    unsigned short flags, size;
    char data[1];
};

struct page {
    long number;
    unsigned short offsets[];
};

#define NODE(p, i) ((struct node *)((char *)(p) + (p)->offsets[i]))
#define DATA(n) (void *)((char *)(n)->data + (n)->size)

static void add(struct page *p, void *data, size_t size)
{
    p->offsets[0] = 16; //: label placed
    struct node *n = NODE(p, 0);
    n->size = 4; //: label set
    void *to = DATA(n);
    memcpy(to, data, size); //: label copied
}

int main(int argc, char **argv)
{
    struct page *outer = malloc(4096 * argc), *inner = malloc(4096 * argc); //: label made
    add(inner, "x", 1 + argc);
    add(outer, inner, 64 * argc);
    struct page *nested = DATA(NODE(outer, 0));
    struct node *n = NODE(nested, 0);
    return n->size != 4; //: sees heap: copied, (set), (placed), (made), (initial)
}
