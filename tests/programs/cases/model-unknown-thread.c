/* Unknown code that is given a routine may start it; so may one reached through a struct later. */
#include "prelude.h"

struct handlers { void (*handle)(int *); };
void enrol(struct handlers *), spawn_task(void *(*)(void *), void *);
static int x, y;
static void *task(void *cell) { *(int *)cell = 1; return 0; } //: label task
static void late(int *unused) { y = 1; }                      //: label late
int main(void)
{
    static struct handlers handlers;
    int local = 0;
    spawn_task(task, &local);
    local = 2;  //: label own
    use(local); //: sees local: own, task
    handlers.handle = late;
    enrol(&handlers);
    y = 2;  //: label own
    use(y); //: sees y: own, late
    use(x); //: sees x: initial
}
