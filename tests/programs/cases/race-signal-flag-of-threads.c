/* A handler may run in another thread than the one that reads its flag. */
#include "prelude.h"

#include <signal.h>

static volatile sig_atomic_t flag;

static void handle(int unused)
{
    flag = 1; //: race
}

static void *work(void *unused)
{
    return flag ? NULL : unused; //: race
}

int main(void)
{
    pthread_t thread;
    signal(SIGINT, handle);
    pthread_create(&thread, NULL, work, NULL);
}
