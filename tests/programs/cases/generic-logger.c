/* A logger reads the strings that it is passed, and writes none of them. */
#include "prelude.h"
#include <stdarg.h>

static char host[16], path[16], secret[16];
static void log_list(const char *format, va_list arguments)
{
    char line[128];
    vsnprintf(line, sizeof line, format, arguments); //: race path
    puts(line);
}
static void log_line(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    log_list(format, arguments);
    va_end(arguments);
}
static void *serve(void *argument)
{
    log_line("serving %s on %s", path, host);
    return argument;
}
int main(void)
{
    pthread_t thread;
    host[0] = 'a'; //: label host
    pthread_create(&thread, NULL, serve, secret);
    log_line("host %s", host);
    use(host[0]);    //: sees host: host
    secret[0] = 's'; //: no race elsewhere
    path[0] = '/';   //: race path
    pthread_join(thread, NULL);
}
