/* A pointer stays in a va_list that is copied, passed by value or by address, or kept in a struct. */
#include "prelude.h"
#include <stdarg.h>

struct cursor { int done; va_list list; };
struct pair { int *first; long second; };
static int direct, copied, by_value, by_address, in_struct, in_pair, apart;

static void set_direct(int n, ...)
{
    va_list list;
    va_start(list, n);
    *va_arg(list, int *) = n; //: label direct
    va_end(list);
}
static void set_copied(int n, ...)
{
    va_list list, again;
    va_start(list, n);
    va_copy(again, list);
    *va_arg(again, int *) = n; //: label copied
    va_end(again);
    va_end(list);
}
static void take_value(va_list list)
{
    *va_arg(list, int *) = 1; //: label value
}
static void set_by_value(int n, ...)
{
    va_list list;
    va_start(list, n);
    take_value(list);
    va_end(list);
}
static void take_address(va_list *list)
{
    *va_arg(*list, int *) = 1; //: label address
}
static void set_by_address(int n, ...)
{
    va_list list;
    va_start(list, n);
    take_address(&list);
    va_end(list);
}
static void set_in_struct(int n, ...)
{
    struct cursor cursor, *at = &cursor;
    va_start(at->list, n);
    *va_arg(cursor.list, int *) = n; //: label struct
    va_end(at->list);
}
static void set_in_pair(int n, ...)
{
    va_list list;
    va_start(list, n);
    *va_arg(list, struct pair).first = n; //: label pair
    va_end(list);
}
int main(void) //: no uninit elsewhere
{
    set_direct(1, &direct);
    set_copied(1, &copied);
    set_by_value(1, &by_value);
    set_by_address(1, &by_address);
    set_in_struct(1, &in_struct);
    set_in_pair(1, (struct pair){&in_pair, 0});
    use(direct);     //: sees direct: direct, (initial)
    use(copied);     //: sees copied: copied, (initial)
    use(by_value);   //: sees by_value: value, (initial)
    use(by_address); //: sees by_address: address, (initial)
    use(in_struct);  //: sees in_struct: struct, (initial)
    use(in_pair);    //: sees in_pair: pair, (initial)
    use(apart);      //: sees apart: initial
    set_by_value(1, &apart);
    set_copied(1, &apart);
}
