/* A function that points the handler at a buffer which is not its own can skip the inner one. */
#include "prelude.h"

#include <setjmp.h>

static jmp_buf *handler, *top;
static pthread_mutex_t state;

static void give_up(void)
{
    handler = top;
    longjmp(*handler, 1);
}

static void update(void)
{
    jmp_buf inner, *saved = handler;
    pthread_mutex_lock(&state);
    handler = &inner;
    if (!setjmp(inner))
        give_up();
    handler = saved;
    pthread_mutex_unlock(&state);
}

int main(void)
{
    jmp_buf outer;
    top = handler = &outer;
    if (!setjmp(outer))
        update();
    pthread_mutex_lock(&state); //: deadlock
    exit(0);
}
