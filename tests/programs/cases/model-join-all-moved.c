/* Handles that are moved or mixed between the loops are not all joined. */
#include "prelude.h"

static int x[4];
static void *work(void *cell) { *(int *)cell = 1; return 0; } //: label work
static void *idle(void *unused) { return 0; }
static struct pool { pthread_t handles[4]; } pools[2];
int main(void)
{
    pthread_t a[4], b[2][4], c[4], spare;
    for (int i = 0; i < 4; i++) pthread_create(&a[i], 0, work, &x[0]);
    pthread_create(&spare, 0, idle, 0);
    a[any()] = spare;
    for (int i = 0; i < 4; i++) pthread_join(a[i], 0);
    x[0] = 2;  //: label own
    use(x[0]); //: sees x: own, work
    for (int row = 0; row < 2; row++)
        for (int i = 0; i < 4; i++) pthread_create(&b[row][i], 0, work, &x[1]);
    for (int i = 0; i < 4; i++) pthread_join(b[any()][i], 0);
    x[1] = 2;  //: label own
    use(x[1]); //: sees x: own, work
    for (int i = 0; i < 4; i++) pthread_create(&c[i], 0, work, &x[2]);
    pthread_create(&c[2], 0, idle, 0);
    for (int i = 0; i < 4; i++) pthread_join(c[i], 0);
    x[2] = 2;  //: label own
    use(x[2]); //: sees x: own, work
    struct pool *pool = &pools[any()];
    for (int i = 0; i < 4; i++) pthread_create(&pool->handles[i], 0, work, &x[3]);
    pool = &pools[any()];
    for (int i = 0; i < 4; i++) pthread_join(pool->handles[i], 0);
    x[3] = 2;  //: label own
    use(x[3]); //: sees x: own, work
}
