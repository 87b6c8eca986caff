/* A variadic function writes only through the arguments of its own call. */
#include "prelude.h"
#include <stdarg.h>

static int port, status;
static void scan(int count, ...)
{
    va_list arguments;
    va_start(arguments, count);
    *va_arg(arguments, int *) = 1;
    va_end(arguments);
}
int main(void)
{
    scan(1, &port);
    use(status); //: sees status: initial
    scan(1, &status);
}
