/* A callback runs in the thread that loops on its event's base, with its own argument. */
#include "prelude.h"
#include <event.h>

static struct event moved;
static int in_main, in_worker, in_both;
static void on_main(int socket, short what, void *count)
{
    ++*(int *)count; //: label on_main; no race
    in_both++;       //: race in_both
}
static void on_worker(int socket, short what, void *count)
{
    ++*(int *)count; //: no race
    in_both++;       //: race in_both
}
static void *work(void *base)
{
    event_base_loop(base, 0); //: no race
    return NULL;
}
int main(void)
{
    pthread_t thread;
    struct event_base *own = event_base_new();
    struct event_base *workers = event_base_new();
    event_add(event_new(own, 0, EV_READ, on_main, &in_main), NULL);
    event_set(&moved, 1, EV_READ, on_worker, &in_worker);
    event_base_set(workers, &moved);
    event_add(&moved, NULL);
    pthread_create(&thread, NULL, work, workers);
    use(in_main); //: sees in_main: initial
    event_base_dispatch(own);
    use(in_main);                //: sees in_main: initial, on_main
    event_base_loopbreak(workers); //: no race
}
