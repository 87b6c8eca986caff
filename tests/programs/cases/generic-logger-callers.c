/* A logger reads only the arguments of its own call. */
#include "prelude.h"
#include <stdarg.h>

static char host[16], path[16];
static void log_line(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments); //: race path
    va_end(arguments);
}
static void *serve(void *argument)
{
    log_line("%s", path);
    return argument;
}
int main(void)
{
    pthread_t thread;
    log_line("%s", host);
    pthread_create(&thread, NULL, serve, NULL);
    host[0] = 'a'; //: no race
    path[0] = '/'; //: race path
    pthread_join(thread, NULL);
}
