/* A callback that runs at once does so under its caller's locks and with its thread-local storage. */
#include "prelude.h"

void each(void (*)(void));
static pthread_mutex_t guard;
static _Thread_local int own;
static void visit(void)
{
    use(own); //: sees own: initial, before, visited
    own = 2;  //: label visited
}
int main(void)
{
    own = 1; //: label before
    each(visit);
    use(own); //: sees own: before, visited
}
