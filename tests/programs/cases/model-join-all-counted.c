/* Loops that count down, or that start their threads through a wrapper. */
#include "prelude.h"

static int x, y, z;
static void *a(void *unused) { x = 1; return 0; } //: label work
static void *b(void *unused) { y = 1; return 0; } //: label work
static void *c(void *unused) { z = 1; return 0; } //: label work
static void launch(pthread_t *handle) { pthread_create(handle, 0, c, 0); }
int main(void)
{
    pthread_t first[4], second[4], third[4];
    for (int i = 0; i < 4; i++)
        pthread_create(&first[i], 0, a, 0);
    for (int i = 3; i >= 0; i--)
        pthread_join(first[i], 0);
    x = 2;  //: label own
    use(x); //: sees x: own, (work)
    for (int i = 0; i < 4; i++)
        pthread_create(&second[i], 0, b, 0);
    for (int i = 3; i > 0; i--)
        pthread_join(second[i], 0);
    y = 2;  //: label own
    use(y); //: sees y: own, work
    for (int i = 0; i < 4; i++)
        launch(&third[i]);
    for (int i = 0; i < 4; i++)
        pthread_join(third[i], 0);
    z = 2;  //: label own
    use(z); //: sees z: own, (work)
}
