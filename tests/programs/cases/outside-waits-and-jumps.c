/* Outside code may wait on a mutex that it is passed, and jump to a buffer that it was given. */
#include "prelude.h"

#include <setjmp.h>

void await(pthread_mutex_t *), on_error(jmp_buf), decode(void);

static pthread_mutex_t guard, other;
static int value, stage;
static jmp_buf failed;

static void *work(void *unused)
{
    pthread_mutex_lock(&guard);
    value = 2; //: label theirs
    pthread_mutex_unlock(&guard);
    return NULL;
}

int main(void)
{
    pthread_t thread;
    pthread_create(&thread, NULL, work, NULL);
    pthread_mutex_lock(&guard);
    value = 1; //: label mine
    await(&other);
    int sum = value; //: sees value: mine
    await(&guard);
    sum += value; //: sees value: mine, theirs; no race value
    pthread_mutex_unlock(&guard);
    if (setjmp(failed))
        return stage; //: sees stage: decoding, (initial)
    on_error(failed);
    stage = 1; //: label decoding
    decode();
    stage = 2;
    return sum; //: no lock-leak
}
