/* Blocks are named past wrappers of every shape, so one call's is one object. */
#include "prelude.h"

struct box { int value; };
static void *checked(size_t size)
{
    void *block = malloc(size);
    if (!block)
        exit(1);
    return block;
}
static void *zeroed(size_t size) { return memset(checked(size), 0, size); } //: label zeroed
static struct box *box_new(int value)
{
    struct box *box = checked(sizeof *box);
    box->value = value; //: label constructed
    return box;
}
static int box_open(struct box **out)
{
    *out = malloc(sizeof **out);
    return *out ? 0 : -1;
}
static void *(*allocator)(size_t) = malloc;
int main(void)
{
    struct box *a = box_new(1), *b = box_new(2), *c = zeroed(sizeof *c), *d, *e;
    struct box *f = allocator(sizeof *f);
    a->value = 3;  //: label a
    use(a->value); //: sees heap: a
    use(b->value); //: sees heap: constructed
    use(c->value); //: sees heap: zeroed
    f->value = 1;  //: label f
    use(f->value); //: sees heap: f
    if (box_open(&d) || box_open(&e))
        return 1;
    d->value = 1;  //: label d
    e->value = 2;  //: label e
    use(d->value); //: sees heap: d, (e), (initial)
}
