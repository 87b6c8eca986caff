/* A loop joins all that an earlier loop started. */
#include "prelude.h"

static int fixed, counted, allocated, embedded;
static void *a(void *unused) { fixed = 1; return 0; } //: label a
static void *b(void *unused) { counted = 1; return 0; } //: label b
static void *c(void *unused) { allocated = 1; return 0; }
static void *d(void *unused) { embedded = 1; return 0; }
static struct worker { int id; pthread_t handle; } workers[8];
int main(void)
{
    pthread_t four[4], some[64];
    const int count = any();
    pthread_t *block = malloc(count * sizeof *block);
    for (int i = 0; i < 4; i++)
        pthread_create(&four[i], 0, a, 0);
    for (int i = 0; i < 4; i++)
        pthread_join(four[i], 0);
    use(fixed); //: sees fixed: a, (initial)
    fixed = 2;  //: label own
    use(fixed); //: sees fixed: own
    for (int i = 0; i < count; ++i)
        if (pthread_create(some + i, 0, b, 0))
            exit(1);
    for (int j = 0; j < count; ++j)
        pthread_join(some[j], 0);
    use(counted); //: sees counted: initial, b
    counted = 2;  //: label own
    use(counted); //: sees counted: own
    for (int i = 0; i < count; i++)
        pthread_create(&block[i], 0, c, 0);
    for (int i = 0; i < count; i++)
        pthread_join(block[i], 0);
    allocated = 2;  //: label own
    use(allocated); //: sees allocated: own
    for (int i = 0; i < 8; i++) {
        workers[i].id = i;
        pthread_create(&workers[i].handle, 0, d, &workers[i]);
    }
    for (int i = 0; i < 8; i++)
        pthread_join(workers[i].handle, 0);
    embedded = 2;  //: label own
    use(embedded); //: sees embedded: own
}
