/* The two loops may be in different functions, or be written differently. */
#include "prelude.h"

enum { COUNT = 4 };
static int x, y, z, w;
static pthread_t pool[COUNT];
static void *a(void *unused) { x = 1; return 0; }
static void *b(void *unused) { y = 1; return 0; }
static void *c(void *unused) { z = 1; return 0; }
static void *d(void *unused) { w = 1; return 0; }
static void start_all(void)
{
    for (int i = 0; i < COUNT; i++)
        pthread_create(&pool[i], 0, a, 0);
}
static void join_all(void)
{
    for (size_t i = 0; i < sizeof pool / sizeof *pool; i++)
        pthread_join(pool[i], 0);
}
int main(void)
{
    pthread_t second[COUNT], third[COUNT], fourth[2];
    int i = 0;
    start_all();
    join_all();
    x = 2;  //: label own
    use(x); //: sees x: own
    while (i < COUNT) {
        pthread_create(&second[i], 0, b, 0);
        i++;
    }
    for (i = 0; i <= COUNT - 1; i += 1)
        pthread_join(second[i], 0);
    y = 2;  //: label own
    use(y); //: sees y: own
    for (i = 0; i != COUNT; i++)
        pthread_create(&third[i], 0, c, 0);
    for (i = 0; COUNT > i; i++)
        pthread_join(third[i], 0);
    z = 2;  //: label own
    use(z); //: sees z: own
    pthread_create(&fourth[0], 0, d, 0);
    pthread_create(&fourth[1], 0, d, 0);
    for (i = 0; i < 2; i++)
        pthread_join(fourth[i], 0);
    w = 2;  //: label own
    use(w); //: sees w: own
}
