/* Unknown code may call what it is given, now or from new threads, with what it was given. */
#include "prelude.h"

struct hooks { void (*on_event)(void *); void *context; };
void subscribe(const struct hooks *);
static pthread_mutex_t guard;
static int x, y, z;
static void on_event(void *context)
{
    *(int *)context = 1; //: label context
    pthread_mutex_lock(&guard);
    use(y); //: sees y: initial, last, own
    y = 1;
    y = 2; //: label last
    pthread_mutex_unlock(&guard);
}
int main(void)
{
    use(y); //: sees y: initial
    subscribe(&(struct hooks){on_event, &x});
    x = 5;  //: label own
    use(x); //: sees x: own, context
    use(z); //: sees z: initial
    pthread_mutex_lock(&guard);
    y = 5;  //: label own
    use(y); //: sees y: own
    pthread_mutex_unlock(&guard);
}
