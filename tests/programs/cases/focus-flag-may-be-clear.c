/* A lock on a condition guards nothing if the flag may be clear: in some instance, on some path of its
 * constructor, or once a value is narrowed. */
#include "prelude.h"

struct store {
    int sometimes, late, always;
    unsigned char narrow;
    pthread_mutex_t guard;
    int first, second, third, fourth;
};

#define GUARDED(flag, statement)                                                                   \
    if (store->flag)                                                                               \
        pthread_mutex_lock(&store->guard);                                                         \
    statement;                                                                                     \
    if (store->flag)                                                                               \
    pthread_mutex_unlock(&store->guard)

static void *work(void *argument)
{
    struct store *store = argument;
    GUARDED(sometimes, store->first++); //: race
    GUARDED(late, store->second++);     //: race
    GUARDED(narrow, store->third++);    //: race
    GUARDED(always, store->fourth++);   //: no race
    return NULL;
}

static struct store *make(int wide)
{
    struct store *store = calloc(1, sizeof *store);
    store->always = 1;
    if (any())
        store->sometimes = 1;
    store->narrow = 1;
    if (wide)
        store->narrow = (unsigned char)wide;
    if (any())
        return store;
    store->late = 1;
    return store;
}

int main(void)
{
    for (pthread_t thread; any();) {
        struct store *store = make(any());
        pthread_create(&thread, NULL, work, store);
        pthread_create(&thread, NULL, work, store);
    }
}
