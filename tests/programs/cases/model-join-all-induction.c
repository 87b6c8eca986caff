/* A join loop is known by its counter's values, wherever the counter is set and raised. */
#include "prelude.h"

static int x, y, z, v, w;
static void *a(void *unused) { x = 1; return 0; }
static void *b(void *unused) { y = 1; return 0; }
static void *c(void *unused) { z = 1; return 0; }
static void *d(void *unused) { v = 1; return 0; }
static void *e(void *unused) { w = 1; return 0; }
int main(int count, char **words)
{
    pthread_t first[4], second[64], third[64], fourth[4], fifth[4];
    int i = 0, late = 0, some = 0, twice = 2 * count;
    while (i < 4)
        pthread_create(&first[i++], 0, a, 0);
    for (i = 1; i <= 4; i++)
        pthread_join(first[i - 1], 0);
    x = 2;  //: label own
    use(x); //: sees x: own
    for (i = 0; i < twice; i++)
        pthread_create(&second[i], 0, b, 0);
    for (; late < twice; late++)
        pthread_join(second[late], 0);
    y = 2;  //: label own
    use(y); //: sees y: own
    if (count > 1) {
        some = 3;
        for (i = 0; i < some; i++)
            pthread_create(&third[i], 0, c, 0);
    }
    for (i = 0; i < some; i++)
        pthread_join(third[i], 0);
    z = 2;  //: label own
    use(z); //: sees z: own
    for (i = 0; i < 4; i++)
        pthread_create(&fourth[i], 0, d, 0);
    for (i = 0; i < 3; i++)
        pthread_join(fourth[i + 1], 0);
    v = 2; //: race v
    for (i = 0; i < 4; i++)
        pthread_create(&fifth[i], 0, e, 0);
    for (i = 0; i < 4; i++) {
        if (words[i])
            continue;
        pthread_join(fifth[i], 0);
    }
    w = 2; //: race w
}
