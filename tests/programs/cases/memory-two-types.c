/* Two struct types pass through one void *, and each keeps its own fields. */
#include "prelude.h"

struct timer { long due; int repeats; };
struct reader { int descriptor; long received; };
struct event { int is_timer; void *data; };
static struct timer timer;
static struct reader reader;
static void dispatch(const struct event *event)
{
    if (event->is_timer)
        ((struct timer *)event->data)->due = 10; //: label due
    else
        ((struct reader *)event->data)->received = 20; //: label received
}
int main(void)
{
    struct event events[] = {{1, &timer}, {0, &reader}};
    for (int i = 0; i < 2; i++)
        dispatch(&events[i]);
    use(timer.due);         //: sees timer: due, (initial)
    use(timer.repeats);     //: sees timer: initial
    use(reader.descriptor); //: sees reader: initial
    use(reader.received);   //: sees reader: received, (initial)
}
