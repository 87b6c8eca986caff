/* Each timer's function gets the argument that was stored beside it, also after a copy. */
#include "prelude.h"

struct timer { struct timer *next; void (*fire)(void *); void *argument; };
static struct timer *timers;
static int flushes, pings;
static void timer_add(void (*fire)(void *), void *argument)
{
    struct timer *timer = malloc(sizeof *timer);
    timer->fire = fire;
    timer->argument = argument;
    timer->next = timers;
    timers = timer;
}
static void run_timers(void)
{
    while (timers) {
        struct timer due = *timers;
        free(timers);
        timers = due.next;
        due.fire(due.argument);
    }
}
static void flush(void *count) { *(int *)count = 1; } //: label flushed
static void ping(void *count) { *(int *)count = 2; }  //: label pinged
int main(void)
{
    timer_add(flush, &flushes);
    timer_add(ping, &pings);
    run_timers();
    use(flushes); //: sees flushes: flushed, (initial)
    use(pings);   //: sees pings: pinged, (initial)
}
