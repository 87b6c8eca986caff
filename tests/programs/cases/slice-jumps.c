/* Variable arguments, recursion and longjmp carry dependences; an object narrows the criterion. */
#include <setjmp.h>
#include <stdarg.h>

extern int input(void);

static jmp_buf escape;

static int first_of(int count, ...)
{
    va_list list;
    va_start(list, count);
    int first = va_arg(list, int); //: slice
    va_end(list);
    return first;
}

static int power(int base, int exponent)
{
    return exponent ? base * power(base, exponent - 1) : 1; //: slice
}

static void give_up(int fails)
{
    if (fails)              //: slice
        longjmp(escape, 1); //: slice
}

int main(void)
{
    volatile int status = 0;
    int listed = input();   //: slice
    int exponent = input(); //: slice
    int fails = input();    //: slice
    int beside = input();   //: no slice
    if (setjmp(escape))     //: slice
        status = power(first_of(1, listed), exponent); //: slice
    else
        give_up(fails);     //: slice
    return status + beside; //: criterion status
}
