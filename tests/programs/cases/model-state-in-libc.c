/* The C library keeps pointers, and hands them back. */
#include "prelude.h"
#include <errno.h>
#include <getopt.h>
#include <stdarg.h>

static char line[16] = "a b", setting[16] = "A=b", buffer[BUFSIZ];
static int verbose;
static void scan(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsscanf("1", format, arguments); //: label scanned
    va_end(arguments);
}
int main(int count, char **words)
{
    int number = 0; //: label start
    strtok(line, " ");       //: label cut
    *strtok(0, " ") = 'c';   //: label token
    use(line[2]);            //: sees line: token, (initial), (cut)
    putenv(setting);
    *getenv("A") = 'c';      //: label setting
    use(setting[2]);         //: sees setting: setting, (initial)
    scan("%d", &number);
    use(number);             //: sees number: scanned, (start)
    static const struct option options[] = {{"verbose", 0, &verbose, 1}, {0}};
    getopt_long(count, words, "", options, 0); //: label option
    use(verbose);                              //: sees verbose: initial, option
    use(optind);                               //: sees optind: option, (initial)
    char *text = 0;
    size_t size = 0;
    getline(&text, &size, stdin); //: label line
    use(*text);                   //: sees heap: line, (initial)
    errno = 0;                    //: label cleared; no dead-store
    close(count);                 //: label failed
    use(errno);                   //: label placed; sees: cleared, placed, (failed), (initial)
}
