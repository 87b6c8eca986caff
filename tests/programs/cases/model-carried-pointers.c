/* Pointers survive integers, copies of their bytes and variable arguments. */
#include "prelude.h"
#include <stdarg.h>

struct pair { int *first, *second; };
static int a, b, c, d, f, g, untouched;
static void set_from(va_list arguments) { *va_arg(arguments, int *) = 1; } //: label listed
static void set_all(int count, ...)
{
    va_list arguments, copy;
    va_start(arguments, count);
    va_copy(copy, arguments);
    set_from(copy);
    va_end(copy);
    va_end(arguments);
}
static void set_second(int count, ...)
{
    va_list arguments;
    va_start(arguments, count);
    *va_arg(arguments, struct pair).second = 1; //: label second
    va_end(arguments);
}
int main(void)
{
    uintptr_t tagged = (uintptr_t)&a | 1;
    *(int *)(tagged & ~(uintptr_t)1) = 1; //: label tagged
    use(a);                               //: sees a: tagged, (initial)
    char bytes[sizeof(int *)];
    int *from = &b, *to;
    memcpy(bytes, &from, sizeof from);
    memcpy(&to, bytes, sizeof to);
    *to = 1; //: label copied
    use(b);  //: sees b: copied
    set_all(1, &c);
    use(c); //: sees c: listed
    set_second(1, (struct pair){0, &d});
    use(d); //: sees d: second
    const uintptr_t mixed = (uintptr_t)&f ^ (uintptr_t)&g;
    *(int *)(mixed ^ (uintptr_t)&g) = 1; //: label mixed
    use(f);                              //: sees f: mixed, (initial)
    use(untouched);                        //: sees untouched: initial
}
