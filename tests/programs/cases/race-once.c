/* What a once-routine writes is ready for those who have called it, and only for them. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

//: no race elsewhere
extern int choice(void);
extern void sink(long);

static pthread_once_t control = PTHREAD_ONCE_INIT, other = PTHREAD_ONCE_INIT;
static pthread_once_t rearmed = PTHREAD_ONCE_INIT;
static int ready, inherited, early, skipped, crossed, again;

static void set_up(void)
{
    ready = inherited = 1;
    early = 1;   //: race
    skipped = 1; //: race
}

static void set_up_other(void)
{
    crossed = 1; //: race
}
static void set_up_again(void)
{
    again++; //: race
}
static void *child(void *unused)
{
    return sink(inherited), unused;
}

static void *work(void *unused)
{
    pthread_t thread;
    sink(early); //: race
    if (choice())
        pthread_once(&control, set_up);
    sink(skipped); //: race
    pthread_once(&control, set_up);
    sink(ready);
    sink(crossed); //: race
    pthread_once(&other, set_up_other);
    pthread_create(&thread, NULL, child, NULL);
    pthread_once(&rearmed, set_up_again); //: race
    sink(again);                          //: race
    return unused;
}

int main(void)
{
    pthread_t thread;
    while (choice()) {
        pthread_create(&thread, NULL, work, NULL);
        rearmed = (pthread_once_t)PTHREAD_ONCE_INIT; //: race
    }
}
