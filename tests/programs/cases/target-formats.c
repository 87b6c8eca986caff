/* The library reads and writes through the pointers in a va_list, and numbers pass through one. */
#include "prelude.h"
#include <assert.h>
#include <stdarg.h>

static char name[8];
static int port, other;
static void say(const char *format, ...)
{
    va_list list;
    va_start(list, format);
    vprintf(format, list); //: race name
    va_end(list);
}
static void scan(const char *text, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    vsscanf(text, format, list); //: label scan
    va_end(list);
}
static int pick(va_list list)
{
    return va_arg(list, int); //: slice
}
static int first(int count, ...)
{
    va_list list;
    va_start(list, count);
    const int value = pick(list);
    va_end(list);
    return value;
}
static void *work(void *unused)
{
    name[0] = 'a'; //: race name
    other = 1;
    return unused;
}
int main(void) //: no race elsewhere; no uninit elsewhere
{
    pthread_t thread;
    pthread_create(&thread, NULL, work, NULL);
    say("%s %p", name, &other);
    scan("1", "%d", &port);
    assert(port == 0); //: sees port: scan, initial; no holds
    int chosen = any(); //: slice
    use(first(1, chosen)); //: criterion
}
