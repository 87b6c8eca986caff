/* A copy routine with 48 callers moves each caller's pointers to that caller's destination only. */
#include "prelude.h"

struct option { int *value; int flags; };
static void copy(void *to, const void *from, size_t size)
{
    char *out = to;
    for (const char *in = from; size; size--)
        *out++ = *in++; //: label copied
}
#define OPTION(name)                                                                               \
    static int name;                                                                               \
    static struct option name##_default = {&name, 0}, name##_active;                               \
    static void name##_reset(void) { copy(&name##_active, &name##_default, sizeof(struct option)); }
#define RESET(name) name##_reset();
#define EIGHT(f, p) f(p##0) f(p##1) f(p##2) f(p##3) f(p##4) f(p##5) f(p##6) f(p##7)
#define ALL(m) EIGHT(m, a) EIGHT(m, b) EIGHT(m, c) EIGHT(m, d) EIGHT(m, e) EIGHT(m, f)
ALL(OPTION)
int main(void)
{
    ALL(RESET)
    use(c3_active.flags);  //: sees c3_active: copied, (initial)
    use(c3_default.flags); //: sees c3_default: initial
    *a0_active.value = 1;  //: label first
    *f7_active.value = 2;  //: label last
    use(a0);               //: sees a0: first, (initial)
    use(f7);               //: sees f7: last, (initial)
    use(c3);               //: sees c3: initial
    a0_active.flags = 1;   //: label flagged
    f7_reset();
    use(a0_active.flags);  //: sees a0_active: flagged
}
