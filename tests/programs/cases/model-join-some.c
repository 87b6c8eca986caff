/* A loop that may miss a thread joins none for sure. */
#include "prelude.h"

static int x[8];
static void *work(void *cell) { *(int *)cell = 1; return 0; } //: label work
int main(void)
{
    pthread_t a[4], b[4], c[4], d[4], e[64], f[4], g[4], h[4];
    int count = any();
    for (int i = 0; i < 4; i++) pthread_create(&a[i], 0, work, &x[0]);
    for (int i = 0; i < 3; i++) pthread_join(a[i], 0);
    x[0] = 2;  //: label own
    use(x[0]); //: sees x: own, work
    for (int i = 0; i < 4; i++) pthread_create(&b[i], 0, work, &x[1]);
    for (int i = 0; i < 4; i++) { if (any()) break; pthread_join(b[i], 0); }
    x[1] = 2;  //: label own
    use(x[1]); //: sees x: own, work
    for (int i = 0; i < 4; i++) pthread_create(&c[i], 0, work, &x[2]);
    for (int i = 0; i < 4; i++) { if (any()) continue; pthread_join(c[i], 0); }
    x[2] = 2;  //: label own
    use(x[2]); //: sees x: own, work
    for (int i = 0; i < 4; i++) pthread_create(&d[i], 0, work, &x[3]);
    for (int i = 0; i < 4; i++) { pthread_join(d[i], 0); i += any(); }
    x[3] = 2;  //: label own
    use(x[3]); //: sees x: own, work
    for (int i = 0; i < count; i++) pthread_create(&e[i], 0, work, &x[4]);
    count--;
    for (int i = 0; i < count; i++) pthread_join(e[i], 0);
    x[4] = 2;  //: label own
    use(x[4]); //: sees x: own, work
    for (int round = 0; round < 2; round++)
        for (int i = 0; i < 4; i++) pthread_create(&f[i], 0, work, &x[5]);
    for (int i = 0; i < 4; i++) pthread_join(f[i], 0);
    x[5] = 2;  //: label own
    use(x[5]); //: sees x: own, work
    for (int i = 0; i < 4; i++)
        do pthread_create(&g[i], 0, work, &x[6]); while (any());
    for (int i = 0; i < 4; i++) pthread_join(g[i], 0);
    x[6] = 2;  //: label own
    use(x[6]); //: sees x: own, work
    for (int i = 0; i < 4; i++) pthread_create(&h[i], 0, work, &x[7]);
    for (int i = 0; i < 4; i++) {
        pthread_join(h[i], 0);
        x[7] = 2;  //: label own
        use(x[7]); //: sees x: own, work
    }
}
