/* A pointer is kept in the bytes behind a page's header, by a store or by a copy. */
#include "prelude.h"

struct page { size_t size; int kind; };
struct owner { int pins; };
static struct owner stored, copied, apart;
static void *body_of(struct page *page) { return (char *)page + sizeof *page; }
static struct page *page_new(size_t size)
{
    struct page *page = malloc(sizeof *page + size);
    page->size = size;
    page->kind = 1; //: label kind
    return page;
}
int main(void)
{
    struct page *first = page_new(256), *second = page_new(256);
    struct owner *in = &copied, *out;
    stored.pins = 1; //: label pinned
    apart.pins = 2;  //: label apart
    *(struct owner **)body_of(first) = &stored;
    struct owner *owner = *(struct owner **)(first + 1);
    use(owner->pins); //: sees stored: pinned; sees apart:
    memcpy((char *)body_of(second) + 8, &in, sizeof in);
    memcpy(&out, (char *)(second + 1) + 8, sizeof out);
    out->pins = 3;    //: label through
    use(copied.pins); //: sees copied: through, (initial)
    use(apart.pins);  //: sees apart: apart
    use(first->kind); //: sees heap: kind, (initial)
}
