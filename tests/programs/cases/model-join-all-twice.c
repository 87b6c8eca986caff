/* A pool that is started and joined in each of two calls. */
#include "prelude.h"

static int x;
static void *work(void *unused) { x = 1; return 0; } //: label work
static void run_pool(int count)
{
    pthread_t handles[count];
    for (int i = 0; i < count; i++)
        pthread_create(&handles[i], 0, work, 0);
    for (int i = 0; i < count; i++)
        if (pthread_join(handles[i], 0))
            abort();
}
int main(void)
{
    run_pool(any());
    x = 2;  //: label own
    use(x); //: sees x: own
    run_pool(4);
    use(x); //: sees x: work, (own)
}
