/* A constructor returns a member, from which its users get back to the whole or to an extension. */
#include "prelude.h"

struct public { int id; };
struct private { long secret; struct public public; };
struct base { int kind; };
struct extended { struct base base; int *extra; };
static int x;
static struct public *make(void)
{
    struct private *whole = malloc(sizeof *whole);
    whole->secret = 1; //: label made
    return &whole->public;
}
static struct base *make_base(int is_extended)
{
    return malloc(is_extended ? sizeof(struct extended) : sizeof(struct base));
}
int main(void)
{
    struct public *public = make();
    struct private *whole = (struct private *)((char *)public - offsetof(struct private, public));
    public->id = 2;
    use(whole->secret); //: sees heap: made, (initial)
    struct base *base = make_base(any());
    ((struct extended *)base)->extra = &x;
    *((struct extended *)base)->extra = 3; //: label stored
    use(x);                                //: sees x: stored, (initial)
}
