/* Data flows through a thread-specific key into its destructor, and an exit handler runs because it
 * was registered. Nothing depends on whether outside code exits. */
#include "prelude.h"

static pthread_key_t key;

static void finish(void *value)
{
    use((long)value); //: criterion
}

static void *work(void *unused)
{
    long id = any();                      //: slice
    long other = any();                   //: no slice
    pthread_setspecific(key, (void *)id); //: slice
    use(other);                           //: no slice
    return NULL;
}

static void report(void) {}

int main(void)
{
    pthread_t thread;
    atexit(report);                   //: no slice
    if (any())                        //: slice
        pthread_key_create(&key, finish); //: slice
    pthread_create(&thread, NULL, work, NULL);
}
