/* A result hides earlier writes only if the call cannot fail, and is surely passed its address. */
#include "prelude.h"
#include <signal.h>
#include <sys/stat.h>
#include <time.h>

int main(void)
{
    struct timespec now, maybe;
    struct stat status;
    sigset_t old;
    time_t seconds = 0; //: label zero
    char *end, *unset, *rest, text[] = "1 2";
    clock_gettime(CLOCK_REALTIME, &now);
    use(now.tv_nsec); //: no uninit
    clock_gettime(any(), &maybe);
    use(maybe.tv_nsec); //: uninit
    stat(".", &status);
    use(status.st_size); //: uninit
    sigprocmask(SIG_BLOCK, 0, &old);
    use(sigismember(&old, SIGINT)); //: no uninit
    time(any() ? &seconds : 0);     //: label asked
    use(seconds);                   //: sees seconds: zero, asked
    strtol(text, &end, 10);
    use(end == text); //: no uninit
    strtol(text, &unset, any());
    use(unset == text);         //: uninit
    strtok_r(text, " ", &rest); //: no uninit
    strtok_r(0, " ", &rest);    //: no uninit

    char *saved, *line = 0, *given = malloc(8);
    size_t ignored, needed;
    strtok_r(0, " ", &saved);        //: uninit saved
    getline(&line, &ignored, stdin); //: no uninit
    getline(&given, &needed, stdin); //: uninit needed
}
