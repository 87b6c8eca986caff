/* A mutex has the kind that its attributes have when it is initialised. */
#include "prelude.h"

static pthread_mutex_t early, nested, late, optional, copied;
static pthread_mutexattr_t attributes;

static void set_kind(int kind)
{
    pthread_mutexattr_settype(&attributes, kind);
}

static void make_optional(int is_nested)
{
    pthread_mutex_init(&optional, is_nested ? &attributes : NULL);
}

#define TWICE(mutex) (pthread_mutex_lock(mutex), pthread_mutex_lock(mutex))

int main(void)
{
    pthread_mutexattr_t plain, copy;
    pthread_mutexattr_init(&attributes);
    pthread_mutex_init(&early, &attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
    pthread_mutex_init(&nested, &attributes);
    make_optional(any());
    pthread_mutexattr_init(&plain);
    pthread_mutexattr_init(&copy);
    pthread_mutexattr_settype(&copy, PTHREAD_MUTEX_RECURSIVE);
    copy = plain;
    pthread_mutex_init(&copied, &copy);
    set_kind(PTHREAD_MUTEX_NORMAL);
    pthread_mutex_init(&late, &attributes);
    switch (any()) {
    case 0: return TWICE(&early);    //: deadlock
    case 1: return TWICE(&late);     //: deadlock
    case 2: return TWICE(&optional); //: deadlock
    case 3: return TWICE(&copied);   //: deadlock
    default: return TWICE(&nested);  //: no deadlock
    }
}
