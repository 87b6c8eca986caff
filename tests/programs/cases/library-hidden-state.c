/* The environment, the locale and the other state that calls consult without being passed it. */
#include "prelude.h"
#include <arpa/inet.h>
#include <dirent.h>
#include <locale.h>
#include <time.h>
#include <wchar.h>

static DIR *folder;
static void *work(void *unused)
{
    char text[L_tmpnam];
    time_t now = 0;
    struct tm parts;
    mbstate_t state = {0};
    localtime_r(&now, &parts);            //: race
    use((long)strtod("1.5", 0));          //: race
    mbrlen("a", 1, &state);               //: race @locale; no race @mbrlen
    mbrlen("a", 1, 0);                    //: race @mbrlen
    use(*inet_ntoa((struct in_addr){0})); //: no race
    tmpnam(text);                         //: no race
    putchar('a');                         //: race stdout
    use(dirfd(folder));                   //: race heap
    return 0;
}
int main(void)
{
    pthread_t first, second;
    folder = opendir(".");
    pthread_create(&first, 0, work, 0);
    pthread_create(&second, 0, work, 0);
    setenv("TZ", "UTC", 1);  //: race
    setlocale(LC_ALL, "C");  //: race
    stdout = stderr;         //: race stdout
    closedir(folder);        //: race heap
}
