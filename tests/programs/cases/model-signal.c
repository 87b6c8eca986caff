/* A handler runs at any time after it is set, and not before. */
#include "prelude.h"
#include <signal.h>

static volatile sig_atomic_t flag, other;
static int x;
static void plain(int number)
{
    use(x);   //: sees x: before, after
    flag = 1; //: label plain
}
static void detailed(int number, siginfo_t *info, void *context) { other = 1; } //: label detailed
int main(void)
{
    struct sigaction action = {.sa_sigaction = detailed, .sa_flags = SA_SIGINFO};
    use(flag); //: sees flag: initial
    x = 1;     //: label before
    signal(SIGINT, plain);
    x = 2;     //: label after
    flag = 0;  //: label own
    use(flag); //: sees flag: own, plain
    use(other); //: sees other: initial
    sigaction(SIGTERM, &action, 0);
    use(other); //: sees other: initial, detailed
}
