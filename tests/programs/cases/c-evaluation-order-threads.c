/* A read beside a call that synchronises may come on either side of it. */
#include "prelude.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_t thread;
static int result, guarded, safe;
static void *work(void *unused)
{
    result = 1; //: race result
    pthread_mutex_lock(&mutex);
    guarded = 1; //: race guarded
    safe = 1;
    pthread_mutex_unlock(&mutex);
    return unused;
}
static int finish(void) { return pthread_join(thread, NULL); }
static int release(void) { return pthread_mutex_unlock(&mutex); }
static int twice(int value) { return 2 * value; }

int main(void) //: no race elsewhere
{
    pthread_create(&thread, NULL, work, NULL);
    pthread_mutex_lock(&mutex);
    use(safe + twice(safe));
    use(guarded + release()); //: race guarded
    use(finish() + result);   //: race result
}
