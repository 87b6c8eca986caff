/* In a program with one thread, a handler may set a volatile sig_atomic_t and nothing else. */
#include "prelude.h"

#include <signal.h>

static volatile sig_atomic_t flag;
static volatile int number;
static sig_atomic_t unqualified;

static void handle(int unused)
{
    flag = 1;        //: no race
    number = 1;      //: race
    unqualified = 1; //: race
}

int main(void)
{
    signal(SIGINT, handle);
    return flag + number + unqualified;
}
